package ingest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"
)

// tombstone stands for a nil value in the tables.
const tombstone = "<tombstone>"

type messageCase struct {
	name       string
	options    Options
	key, value string
	want       string
}

func runMessages(t *testing.T, cases []messageCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			value := []byte(c.value)
			if c.value == tombstone {
				value = nil
			}
			events, err := newDecoder(t, c.options).Decode(t.Context(), "t", []byte(c.key), value)
			expect(t, events, err, c.want)
			if err != nil && !errors.As(err, new(*RecordError)) {
				t.Errorf("%v is not a RecordError", err)
			}
		})
	}
}

func TestMessages(t *testing.T) {
	var none Options
	runMessages(t, []messageCase{
		{"text", none, "", `{"id":"r1","text":"a \"b\"\n\u00e9"}`, "r1=a \"b\"\né"},
		{"label in a record", none, "", `{"id":"r1","text":"a","label":" good "}`, "r1=a/good"},
		{"empty label", none, "", `{"id":"r1","text":"a","label":" "}`, "r1=a"},
		{"NaN label", none, "", `{"id":"r1","text":"a","label":NaN}`, "r1=a"},
		{"numbers", none, "", `{"id":7.0,"text":12,"label":1.0}`, "7=12/1"},
		{"boolean label", none, "", `{"id":7,"text":"","label":false}`, "7=/false"},
		{"64-bit id", none, "", `{"id":18446744073709551615,"text":"a"}`, "18446744073709551615=a"},
		{"rounded id", none, "", `{"id":1.2345678901234568e+18,"text":"a"}`, "error: lost digits"},
		{"label alone", none, "", `{"id":"r1","label":"bad","by":"rule-7"}`, "r1/bad"},
		{"label beside a null text", none, "", `{"id":"r1","text":null,"label":"bad"}`, "r1/bad"},
		{"null text", none, "", `{"id":"r1","text":null,"label":null}`, "r1="},
		{"label taken back", none, "", `{"id":"r1","label":null}`, "r1/"},
		{"list label", none, "", `{"id":"r1","text":"a","label":["x"]}`, "r1=a/x"},
		{"list of several labels", none, "", `{"id":"r1","text":"a","label":["x","y"]}`, `error: the labels "x", "y"`},
		{"label that looks like a list", none, "", `{"id":"r1","text":"a","label":"[1]"}`, "r1=a/[1]"},
		{"deleted", none, "", `{"id":"r1","deleted":true}`, "-r1"},
		{"not deleted", none, "", `{"id":"r1","text":"a","deleted":false}`, "r1=a"},
		{"odd deleted", none, "", `{"id":"r1","text":"a","deleted":"soon"}`, "error: must be true or false"},
		{"tombstone", none, "r1", tombstone, "-r1"},
		{"JSON null", none, "r1", "null", "-r1"},
		{"tombstone without key", none, "", tombstone, "error: no key"},
		{"empty value", none, "r1", "", "r1="},
		{"plain text", none, "r1", "[Spoilers] 1 2", "r1=[Spoilers] 1 2"},
		{"JSON string", none, "r1", `"a\nb"`, "r1=a\nb"},
		{"text in braces", Options{Format: "text"}, "r1", "{sic}", "r1={sic}"},
		{"text under json", Options{Format: "json"}, "r1", "hello", "error: not valid JSON"},
		{"damaged JSON", none, "r1", `{"text":"a`, "error: --format text"},
		{"bad number", none, "r1", `{"text":"a","n":1-2}`, "error: no number"},
		{"array", none, "r1", `[{"text":"a"}]`, "error: must be an object"},
		{"binary", none, "r1", "\x08\x01\x12", "error: binary"},
		{"framed without registry", none, "r1", "\x00\x00\x00\x00\x01\x02a", "error: --schema-registry"},
		{"no id", none, "", `{"key":1,"text":"a"}`, `error: "key", "text" with --id-field`},
		{"key before id", none, "k", `{"id":"r1","text":"a"}`, "k=a"},
		{"id field before key", Options{IDField: "ref.n"}, "k", `{"ref":{"n":5},"text":"a"}`, "5=a"},
		{"mistyped id field", Options{IDField: "rev"}, "k", `{"ref":5,"text":"a"}`, `error: did you mean "ref"`},
		{"invalid UTF-8", none, "caf\xe9s", "{\"text\":\"na\xefve\"}", "cafés=naïve"},
	})
}

func TestTextFields(t *testing.T) {
	var none Options
	both := Options{TextFields: []string{"title", "review.body"}}
	runMessages(t, []messageCase{
		{"usual name", none, "k", `{"reviewText":"a","label":"x"}`, "k=a/x"},
		{"two usual names", none, "k", `{"body":"a","comment":"b"}`, `error: "body", "comment"`},
		{"unknown name", none, "k", `{"opinion":"a"}`, `error: its fields are "opinion"`},
		{"unknown name beside a label", none, "k", `{"opinion":"not at all bad","label":"x"}`, "error: --text-field"},
		{"nested beside a label", none, "k", `{"data":{"text":"ok"},"label":"x"}`, `error: "data.text"`},
		{"several", both, "k", `{"Title":"a","review":{"body":"b"}}`, "k=a\nb"},
		{"one of several", both, "k", `{"title":null,"review":{"body":"b"}}`, "k=b"},
		{"one of several mistyped", both, "k", `{"titel":"a","review":{"body":"b"}}`, `error: did you mean "titel"`},
		{"mistyped text", Options{TextFields: []string{"bdy"}}, "k", `{"body":"a","label":"x"}`, `error: did you mean "body"`},
		{"mistyped label", Options{LabelField: "lable"}, "k", `{"text":"a","label":"x"}`, `error: did you mean "label"`},
		{"label merely absent", Options{LabelField: "label"}, "k", `{"text":"a","label2":"x"}`, "k=a"},
		{"object", none, "k", `{"text":{"en":"a"}}`, `error: "text.en"`},
		{"list", none, "k", `{"text":["a","b"]}`, "k=a\nb"},
	})
}

func TestRatings(t *testing.T) {
	var cases []messageCase
	for rating, want := range map[string]string{
		`4`: "k=a/positive", `4.0`: "k=a/positive", `"4,0"`: "k=a/positive", `" 4 "`: "k=a/positive", `3`: "k=a/positive",
		`"2,9"`: "k=a/negative", `0`: "k=a/negative", `null`: "k=a", `""`: "k=a", `NaN`: "k=a",
		`"4/5"`: "error: no number", `"1,234"`: "error: thousands", `true`: "error: a boolean", `"KA=="`: "error: decimal.handling.mode",
	} {
		cases = append(cases, messageCase{rating, Options{RatingField: "stars", RatingThreshold: 3}, "k", `{"text":"a","label":"x","stars":` + rating + `}`, want})
	}
	runMessages(t, append(cases,
		messageCase{"label asked for too", Options{RatingField: "stars", LabelField: "label"}, "k", `{"text":"a","label":"x","stars":1}`, "k=a/x"},
		messageCase{"rating alone", Options{RatingField: "stars", RatingThreshold: 3}, "k", `{"stars":1}`, "k/negative"},
		messageCase{"label alone", Options{RatingField: "stars"}, "k", `{"label":"negative"}`, "k/negative"},
	))
}

func TestVectorsAndEdges(t *testing.T) {
	var none Options
	runMessages(t, []messageCase{
		{"vector", none, "k", `{"vector":[1,-0.5,2e-1],"text":"a","label":"x"}`, "k=[1 -0.5 0.2]/x"},
		{"named text wins", Options{TextFields: justText}, "k", `{"vector":[1],"text":"a"}`, "k=a"},
		{"named vector", Options{VectorField: "embedding"}, "k", `{"embedding":"[1,2]","text":"a"}`, "k=[1 2]"},
		{"NaN", none, "k", `{"vector":[1,NaN]}`, "error: element 1 of the vector is NaN"},
		{"Infinity", none, "k", `{"vector":[-Infinity]}`, "error: finite"},
		{"too large", none, "k", `{"vector":[1e39]}`, "error: finite"},
		{"null element", none, "k", `{"vector":[1,null]}`, "error: element 1 of the vector is null"},
		{"empty vector", none, "k", `{"vector":[]}`, "error: empty"},
		{"edges", none, "k", `{"edges":{"a":1,"k":2,"b":0.5,"a":3}}`, "k=[{a 3} {b 0.5}]"},
		{"no edges", none, "k", `{"edges":{}}`, "k=[]"},
		{"negative weight", none, "k", `{"edges":{"a":-1}}`, `error: the edge to "a" is -1`},
		{"NaN weight", none, "k", `{"edges":{"a":NaN}}`, `error: the edge to "a" is NaN`},
		{"list of edges", none, "k", `{"edges":["a"]}`, "error: map ids to weights"},
		{"both", none, "k", `{"edges":{},"vector":[1]}`, "error: one kind"},
	})
}

func TestLabelsTopic(t *testing.T) {
	labels := Options{LabelTopics: []string{"t"}, TextFields: []string{"body"}, IDField: "ref"}
	runMessages(t, []messageCase{
		{"object", labels, "k", `{"label":"x","comment":"looked at twice"}`, "k/x"},
		{"plain", labels, "k", "x", "k/x"},
		{"tombstone", labels, "k", tombstone, "k/"},
		{"deleted", labels, "k", `{"deleted":true}`, "k/"},
		{"no label", labels, "k", `{"class":"x"}`, `error: this one has "class"`},
		{"default name", Options{LabelTopics: []string{"t"}, LabelField: "mood"}, "k", `{"label":"x"}`, "k/x"},
		{"another topic", Options{LabelTopics: []string{"u"}}, "k", tombstone, "-k"},
	})
}

func TestKeys(t *testing.T) {
	var cases []messageCase
	add := func(format, key, want string) {
		if !strings.HasPrefix(want, "error: ") {
			want = "-" + want
		}
		cases = append(cases, messageCase{fmt.Sprintf("%s %q", format, key), Options{KeyFormat: format}, key, tombstone, want})
	}
	for key, want := range map[string]string{
		"\x00\x00\x00\x2a": "42", "\xff\xff\xff\xfe": "-2", "\x00\x07": "7",
		"\x00\x00\x00\x00\x00\x00\x00\x2a": "42", "\x00\x00\x00\x00\x01\x00\x00\x00": "16777216",
		"\x7f\xff\xff\xff\xff\xff\xff\xff":                                 "9223372036854775807",
		"\x12\x3e\x45\x67\xe8\x9b\x12\xd3\xa4\x56\x42\x66\x14\x17\x40\x00": "123e4567-e89b-12d3-a456-426614174000",
		"sixteen-letters!": "sixteen-letters!", "\x01\x02\x03": "010203", "0042": "0042", "{odd": "{odd", `"r1"`: "r1",
		`{"id":9007199254740993}`: "9007199254740993", `{"shop":"a:b","n":2}`: `a\:b:2`,
		`{"schema":{"type":"int64"},"payload":5}`: "5", "\x00\x00\x00\x00\x01\x02": "error: --schema-registry",
	} {
		add("auto", key, want)
	}
	add("integer", "abcd", "1633837924")
	add("integer", "abc", "error: 2, 4 or 8")
	add("uuid", "sixteen-letters!", "73697874-6565-6e2d-6c65-747465727321")
	add("string", `"r1"`, `"r1"`)
	add("json", "r1", "error: not valid JSON")
	runMessages(t, cases)
}

func TestDoubtsAreLogged(t *testing.T) {
	var notices string
	d := newDecoder(t, Options{LabelField: "verdict", Notice: func(m string) { notices += m + "\n" }})
	for n := range uint32(1000) {
		if _, err := d.Decode(t.Context(), "t", binary.BigEndian.AppendUint32(nil, 0x41414100+n), []byte(`{"text":"a","mood":"x"}`)); err != nil {
			t.Fatal(err)
		}
	}
	if strings.Count(notices, "--key-format integer") != 1 || strings.Count(notices, `"verdict" names no field`) != 1 {
		t.Errorf("got %q", notices)
	}
}

func TestRepairsAreCounted(t *testing.T) {
	var notices []string
	d := newDecoder(t, Options{Notice: func(m string) { notices = append(notices, m) }})
	for _, text := range []string{"\xff", "fine", "a\xe9"} {
		if _, err := d.Decode(t.Context(), "t", []byte("k"), []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	if d.Repaired() != 2 || len(notices) != 1 {
		t.Errorf("counted %d, with the notices %q", d.Repaired(), notices)
	}
}

func TestEventsReadBack(t *testing.T) {
	for _, e := range []Event{
		{Op: PutText, ID: "a\"\n", Text: "\x01é\\", Label: "x"}, {Op: PutText, ID: "a"}, {Op: SetLabel, ID: "a"},
		{Op: PutVector, ID: "a", Vector: []float32{1e-9, 0.1}}, {Op: PutEdges, ID: "a", Edges: []Edge{{"b", 0.3}}}, {Op: PutEdges, ID: "a"},
		{Op: Amend, ID: "a", Label: "x", Source: "db.t"}, {Op: Delete, ID: "a", Source: "db.t"}, {Op: Truncate, Source: "db.t"},
	} {
		events, err := newDecoder(t, Options{}).Decode(t.Context(), "t", nil, e.AppendJSON(nil))
		expect(t, events, err, show([]Event{e}))
	}
}

func TestBadOptions(t *testing.T) {
	for flag, options := range map[string]Options{
		"--format": {Format: "xml"}, "--key-format": {KeyFormat: "long"}, "--schema-registry": {Format: "avro"},
		"--encoding": {Encoding: "klingon"}, "--delimiter": {Delimiter: "::"}, "--max-nesting": {Limits: Limits{Nesting: 1000}},
	} {
		if _, err := NewDecoder(options); !errors.Is(err, ErrOptions) || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}
