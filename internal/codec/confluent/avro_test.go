package confluent

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/twmb/avro"
)

func decodeAvro(schema string, payload []byte) string {
	decode, err := compileAvro(schema, nil, limits)
	if err != nil {
		return "error: " + err.Error()
	}
	return show(decode(payload))
}

// randomAvro returns a schema, a value of it, and how show should write that value.
func randomAvro(r *rand.Rand, depth int) (schema string, value any, shown string) {
	name, word := fmt.Sprintf("n%d.N%d", r.IntN(2), r.Uint64()), strings.Repeat("é", r.IntN(100))
	switch r.IntN(8 + 4*min(depth, 1)) {
	case 0:
		n := int64(r.Uint64()) >> r.IntN(64)
		return `"long"`, n, strconv.FormatInt(n, 10)
	case 1:
		n := int32(r.Uint32())
		return `{"type":"int"}`, n, fmt.Sprint(n)
	case 2:
		return `"string"`, word, word
	case 3:
		return `"bytes"`, []byte(word), word
	case 4:
		b := r.IntN(2) == 0
		return `"boolean"`, b, fmt.Sprint(b)
	case 5:
		x := []float32{r.Float32(), -r.Float32()}
		return `{"type":"array","items":"` + []string{"float", "double"}[r.IntN(2)] + `"}`, x, fmt.Sprint(x)
	case 6:
		return fmt.Sprintf(`{"type":"enum","name":%q,"symbols":["a","b","c"]}`, name), "b", "b"
	case 7:
		return fmt.Sprintf(`{"type":"fixed","name":%q,"size":%d}`, name, len(word)), []byte(word), word
	case 8:
		schema, value, shown = randomAvro(r, depth-1)
		return `{"type":"array","items":` + schema + `}`, []any{value, value}, "{" + shown + " " + shown + "}"
	case 9:
		schema, value, shown = randomAvro(r, depth-1)
		return `{"type":"map","values":` + schema + `}`, map[string]any{"k": value}, "{k=" + shown + "}"
	}
	first, z, zShown := randomAvro(r, depth-1)
	second, a, aShown := randomAvro(r, depth-1)
	if r.IntN(3) == 0 {
		a, aShown = nil, "null"
	}
	return fmt.Sprintf(`{"type":"record","name":%q,"fields":[{"name":"z","type":%s},{"name":"a","type":["null",%s]}]}`, name, first, second),
		map[string]any{"z": z, "a": a}, "{z=" + zShown + " a=" + aShown + "}"
}

func TestAvroReadsWhatAnotherLibraryWrites(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		text, value, want := randomAvro(r, 4)
		if text == `"bytes"` {
			continue
		}
		payload, err := avro.MustParse(text).Encode(value)
		if err != nil {
			t.Fatal(err)
		}
		if got := decodeAvro(text, payload); got != want {
			t.Fatalf("%s: got %s, want %s", text, got, want)
		}
		if len(payload) > 0 {
			if got := decodeAvro(text, payload[:r.IntN(len(payload))]); !strings.Contains(got, "cut short") {
				t.Fatalf("%s, cut short: got %s", text, got)
			}
		}
	}
}

func TestAvroAsConfluentReadsIt(t *testing.T) {
	const debezium = `{"type":"record","name":"Envelope","namespace":"my-shop.public.reviews","fields":[
		{"name":"before","type":["null",{"type":"record","name":"Value","fields":[{"name":"review text","type":"string","default":0}]}]},
		{"name":"after","type":["null","Value"]}, {"name":"again","type":["null","my-shop.public.reviews.Value"]}]}`
	for _, c := range []struct{ schema, payload, want string }{
		{debezium, "\x00\x02\x02a\x02\x02b", "{before=null after={review text=a} again={review text=b}}"},
		{`"bytes"`, "raw", "raw"},
		{`{"type":"bytes","logicalType":"decimal","precision":3,"scale":1}`, "\x19", "2.5"},
		{`["null","bytes"]`, "\x02\x06raw", "raw"},
		{`string`, "\x02a", "a"},
		{`{"type":"array","items":"int"}`, "\x03\x04\x02\x04\x02\x06\x00", "{1 2 3}"}, // a block with its size, then one without
		{`{"type":"array","items":"null"}`, "\xfe\xff\xff\xff\x0f", "error: the record holds more than"},
		{oneField("Loop", "next", "Loop"), "", "error: the record is nested"},
		{`"string"`, "\x01", "error: the Avro is damaged"},
		{`"boolean"`, "\x02", "error: the Avro is damaged"},
		{`[]`, "\x00", "error: the Avro is damaged"},
		{`[["int"]]`, "", "error: an Avro union cannot hold a union"},
		{oneField("R", "f", "Missing"), "", `error: the Avro type "Missing" is unknown`},
		{`{"type":"fixed","name":"F"}`, "", `error: the Avro fixed "F" needs a size`},
	} {
		if got := decodeAvro(c.schema, []byte(c.payload)); got != c.want && (!strings.HasPrefix(c.want, "error") || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%s: got %s, want %s", c.schema, got, c.want)
		}
	}
}
