// Package parse reads files and messages of every supported kind into one
// tree of values, so that the meaning of a record is decided in one place.
//
// The readers know formats, and nothing of ids, texts or labels but the names
// that help to find a header. They hold a block of a file at a time, and refuse
// input past the Limits before it can take memory. A damaged file gives an error,
// never a panic or an early end.
package parse

import (
	"math"
	"math/big"
	"strconv"
	"strings"
)

// Kind is the type of a Value.
type Kind uint8

// The kinds of value.
const (
	Null   Kind = iota
	Bool        // Text is true or false
	Number      // Text has every digit
	String      // Text may be invalid UTF-8
	Cell        // Text comes from a table, which does not say its type
	Bytes       // Text is binary
	Floats      // a list of numbers, in Floats; a list of one also has it in Items, with every digit
	List        // Items have no names
	Object      // Items have names

	// These are only in a Field. Their Text follows ISO 8601.
	Date
	Time
	Timestamp
)

func (k Kind) String() string {
	return [...]string{"null", "a boolean", "a number", "a string", "a string", "binary", "a list", "a list", "an object", "a date", "a time", "a timestamp"}[k]
}

// Value is a record or a part of one.
type Value struct {
	// Name is the value's name in the object that holds it.
	Name string
	Kind Kind
	// Implicit marks a zero that its format cannot tell from a field never set.
	Implicit bool
	Text     string
	Floats   []float32
	Items    []Value
}

// IsNull reports whether v is absent or null.
func (v *Value) IsNull() bool { return v == nil || v.Kind == Null }

// Exact returns the last field with just this name, or nil. v may be nil.
func (v *Value) Exact(name string) *Value {
	if v == nil || v.Kind != Object {
		return nil
	}
	for i := len(v.Items) - 1; i >= 0; i-- {
		if v.Items[i].Name == name {
			return &v.Items[i]
		}
	}
	return nil
}

// TextOf returns the text of the field with just this name, if there is one.
func (v *Value) TextOf(name string) string {
	if field := v.Exact(name); field != nil {
		return field.Text
	}
	return ""
}

// Find returns the field with this name or dotted path, or nil. An exact name
// comes first, then one in another case, then a path. A path takes an item of a
// list as a.0.b or a[0].b, with -1 for the last; past the end it finds a null.
func (v *Value) Find(path string) *Value {
	if v != nil && (v.Kind == List || v.Kind == Floats) {
		return v.findItem(path)
	}
	if v == nil || v.Kind != Object {
		return nil
	}
	if field := v.Exact(path); field != nil {
		return field
	}
	for i := range v.Items {
		if len(v.Items[i].Name) >= len(path) && SameName(v.Items[i].Name, path) {
			return &v.Items[i]
		}
	}
	head, rest := splitPath(path)
	if head == "" || rest == "" {
		return nil
	}
	return v.Find(head).descend(rest)
}

// splitPath cuts a path after its first name.
func splitPath(path string) (head, rest string) {
	for i := range len(path) {
		if path[i] == '.' || path[i] == '[' {
			return path[:i], path[i+1:]
		}
	}
	return path, ""
}

func (v *Value) descend(path string) *Value {
	if path == "" || v != nil && v.Kind == Null {
		return v
	}
	return v.Find(path)
}

func (v *Value) findItem(path string) *Value {
	head, rest := splitPath(path)
	i, err := strconv.Atoi(strings.TrimSuffix(head, "]"))
	if i < 0 {
		i += max(len(v.Items), len(v.Floats))
	}
	switch {
	case err != nil:
		return nil
	case i >= 0 && i < len(v.Items):
		return v.Items[i].descend(rest)
	case i >= 0 && i < len(v.Floats):
		item := Float(float64(v.Floats[i]), 32)
		return item.descend(rest)
	}
	return &Value{}
}

// SameName reports whether a name in the input differs from want in case and
// outer space at most.
func SameName(name, want string) bool {
	return strings.EqualFold(strings.TrimSpace(name), want)
}

// Integer returns n as a Number.
func Integer(n int64) Value { return Value{Kind: Number, Text: strconv.FormatInt(n, 10)} }

// Unsigned returns n as a Number.
func Unsigned(n uint64) Value { return Value{Kind: Number, Text: strconv.FormatUint(n, 10)} }

// Float returns x, which came from a float of the given size, as a Number. Past
// the integers that the size holds exactly it has an exponent, which marks it as no id.
func Float(x float64, bits int) Value {
	layout, exact := byte('f'), float64(1<<53)
	if bits == 32 {
		exact = 1 << 24
	}
	if math.Abs(x) >= exact {
		layout = 'e'
	}
	return Value{Kind: Number, Text: strconv.FormatFloat(x, layout, -1, bits)}
}

// Boolean returns b as a Bool.
func Boolean(b bool) Value { return Value{Kind: Bool, Text: strconv.FormatBool(b)} }

// Decimal returns the Number that a big-endian two's complement integer stands
// for once divided by 10^scale. What is too long to be a number stays Bytes.
func Decimal(unscaled []byte, scale int) Value {
	const most = 128
	if len(unscaled) == 0 || len(unscaled) > most || scale < -most || scale > most {
		return Value{Kind: Bytes, Text: string(unscaled)}
	}
	n := new(big.Int).SetBytes(unscaled)
	if unscaled[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(scale, -scale))), nil)
	if scale <= 0 {
		return Value{Kind: Number, Text: n.Mul(n, power).String()}
	}
	return Value{Kind: Number, Text: new(big.Rat).SetFrac(n, power).FloatString(scale)}
}
