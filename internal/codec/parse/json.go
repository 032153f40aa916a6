package parse

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"github.com/valyala/fastjson"
)

// MaxNesting is the deepest that any limit can allow.
const MaxNesting = fastjson.MaxDepth - 1

// A jsonParser reuses its buffers from one document to the next.
type jsonParser struct {
	parser fastjson.Parser
	number []byte
	names  [64]string
	limits Limits
	// verbatim keeps a list of numbers as a List, with every digit.
	verbatim bool
}

var jsonParsers = sync.Pool{New: func() any { return new(jsonParser) }}

// ParseJSON reads one JSON document. It also takes NaN, as Python writes it.
func ParseJSON(data []byte, limits Limits) (Value, error) { return parseJSON(data, limits, false) }

func parseJSON(data []byte, limits Limits, verbatim bool) (Value, error) {
	p := jsonParsers.Get().(*jsonParser)
	defer jsonParsers.Put(p)
	return p.parse(data, limits, verbatim)
}

func (p *jsonParser) parse(data []byte, limits Limits, verbatim bool) (Value, error) {
	if len(data) > limits.RecordBytes {
		return Value{}, limits.TooLong()
	}
	if len(data) > limits.Values() {
		if _, commas := measureJSON(data); commas > limits.Values() {
			return Value{}, limits.TooMany()
		}
	}
	parsed, err := p.parser.ParseBytes(data)
	if err != nil {
		return Value{}, explainJSON(data, limits)
	}
	p.limits, p.verbatim = limits, verbatim
	var v Value
	err = p.convert(&v, parsed, 1)
	return v, err
}

func (p *jsonParser) convert(dst *Value, v *fastjson.Value, depth int) (err error) {
	switch v.Type() {
	case fastjson.TypeString:
		dst.Kind, dst.Text = String, string(v.GetStringBytes())
	case fastjson.TypeNumber:
		_, err = p.float(v)
		dst.Kind, dst.Text = Number, string(p.number)
	case fastjson.TypeTrue:
		dst.Kind, dst.Text = Bool, "true"
	case fastjson.TypeFalse:
		dst.Kind, dst.Text = Bool, "false"
	case fastjson.TypeArray:
		if depth > p.limits.Nesting {
			return p.limits.TooDeep()
		}
		return p.convertArray(dst, v.GetArray(), depth)
	case fastjson.TypeObject:
		if depth > p.limits.Nesting {
			return p.limits.TooDeep()
		}
		object := v.GetObject()
		dst.Kind, dst.Items = Object, make([]Value, 0, object.Len())
		object.Visit(func(name []byte, field *fastjson.Value) {
			if err == nil {
				dst.Items = append(dst.Items, Value{Name: p.name(name)})
				err = p.convert(&dst.Items[len(dst.Items)-1], field, depth+1)
			}
		})
	case fastjson.TypeNull:
	}
	return err
}

func (p *jsonParser) convertArray(dst *Value, items []*fastjson.Value, depth int) (err error) {
	numeric := len(items) > 0 && !p.verbatim
	for i := 0; numeric && i < len(items); i++ {
		numeric = items[i].Type() == fastjson.TypeNumber
	}
	if numeric {
		dst.Kind, dst.Floats = Floats, make([]float32, len(items))
		for i := 0; err == nil && i < len(items); i++ {
			dst.Floats[i], err = p.float(items[i])
		}
		if len(items) == 1 {
			dst.Items = []Value{{Kind: Number, Text: string(p.number)}}
		}
		return err
	}
	dst.Kind, dst.Items = List, make([]Value, len(items))
	for i := 0; err == nil && i < len(items); i++ {
		err = p.convert(&dst.Items[i], items[i], depth+1)
	}
	return err
}

// float also checks the number's spelling, which fastjson leaves to its caller.
func (p *jsonParser) float(v *fastjson.Value) (float32, error) {
	p.number = v.MarshalTo(p.number[:0])
	x, err := strconv.ParseFloat(string(p.number), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, fmt.Errorf("not valid JSON: %.40q is no number", p.number)
	}
	return float32(x), nil
}

// name spares an allocation for the field names that every record repeats.
func (p *jsonParser) name(b []byte) string {
	if len(b) == 0 {
		return ""
	}
	cached := &p.names[(len(b)*7+int(b[0])*3+int(b[len(b)-1]))%len(p.names)]
	if *cached != string(b) {
		*cached = string(b)
	}
	return *cached
}

// explainJSON says why data did not parse, in the standard library's words,
// which are clearer than fastjson's.
func explainJSON(data []byte, limits Limits) error {
	if depth, _ := measureJSON(data); depth > limits.Nesting {
		return limits.TooDeep()
	}
	var syntax *json.SyntaxError
	if !errors.As(json.Unmarshal(data, new(json.RawMessage)), &syntax) {
		return errors.New("not valid JSON")
	}
	if bytes.HasPrefix(data[max(syntax.Offset-1, 0):], []byte("Infinity")) {
		return fmt.Errorf("byte %d is Infinity, and numbers must be finite", syntax.Offset)
	}
	return fmt.Errorf("not valid JSON at byte %d: %w", syntax.Offset, syntax)
}

// measureJSON returns the greatest depth and the commas outside strings.
func measureJSON(data []byte) (deepest, commas int) {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = closingQuote(data, i)
		case '{', '[':
			depth++
			deepest = max(deepest, depth)
		case '}', ']':
			depth--
		case ',':
			commas++
		}
	}
	return deepest, commas
}

// closingQuote returns where the string that opens at i ends, or len(data).
func closingQuote(data []byte, i int) int {
	for i++; i < len(data); i++ {
		switch data[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return len(data)
}
