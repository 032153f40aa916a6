package ingest

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/twmb/avro"

	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/codec/registry/registrytest"
)

const (
	avroText   = `{"type":"record","name":"Review","fields":[{"name":"text","type":"string"}]}`
	avroAuthor = `{"type":"record","name":"Author","namespace":"shop","fields":[{"name":"name","type":"string"}]}`
	// The default of label does not fit its first branch, as in many registered schemas.
	avroReview = `{"type":"record","name":"Review","fields":[
		{"name":"text","type":["null","string"]}, {"name":"label","type":["string","null"],"default":null},
		{"name":"author","type":["null","shop.Author"]}, {"name":"mood","type":{"type":"enum","name":"Mood","symbols":["calm","cross"]}},
		{"name":"stars","type":{"type":"bytes","logicalType":"decimal","precision":2,"scale":1}},
		{"name":"vector","type":["null",{"type":"array","items":"float"}]}, {"name":"edges","type":["null",{"type":"map","values":"double"}]},
		{"name":"reply","type":["null","Review"]}, {"name":"nulls","type":{"type":"array","items":"null"}}]}`

	protoAuthor = `syntax = "proto3"; package shop; message Author { string name = 1; }`
	protoReview = `syntax = "proto3"; package shop.v1;
		import "author.proto"; import "google/protobuf/wrappers.proto"; import "google/type/date.proto"; import "confluent/meta.proto";
		message Key { uint64 id = 1; }
		message Outer { message Review {
			string text = 1 [(confluent.field_meta) = {doc: "what was written"}];
			optional int32 label = 2; Author author = 3; Mood mood = 4; google.protobuf.FloatValue stars = 5;
			repeated float vector = 6; map<string, float> edges = 7; Review reply = 8; google.type.Date day = 9;
			int32 class = 10; repeated Author readers = 11;
		} }
		enum Mood { MOOD_UNSPECIFIED = 0; CALM = 1; }`
)

// schemas holds the header of a message for each schema in a registry.
type schemas struct {
	*registrytest.Registry
	text, review, longKey, proto, json string
}

func startRegistry(t testing.TB) schemas {
	r := registrytest.Start(t)
	add := func(subject, kind, text string, references ...registry.Reference) string {
		return string(confluent.Header(r.Add(subject, registry.Schema{Type: kind, Text: text, References: references})))
	}
	s := schemas{Registry: r, text: add("t-value", "", avroText), longKey: add("t-key", "", `"long"`)}
	add("author", "", avroAuthor)
	add("shop/author.proto", registry.Protobuf, protoAuthor)
	s.review = add("t-value", "", avroReview, registry.Reference{Name: "shop.Author", Subject: "author", Version: 1})
	s.proto = add("p-value", registry.Protobuf, protoReview, registry.Reference{Name: "author.proto", Subject: "shop/author.proto", Version: 1})
	s.json = add("j-value", registry.JSON, `{"type":"object"}`)
	return s
}

func (s schemas) options(o Options) Options {
	o.Registry.URL = s.URL
	return o
}

// avroOf encodes a review with an independent encoder. Fields not given are null or empty.
func avroOf(t testing.TB, fields map[string]any) string {
	names := &avro.SchemaCache{}
	_, err := names.Parse(avroAuthor)
	schema, err2 := names.Parse(strings.Replace(avroReview, `,"default":null`, "", 1))
	review := map[string]any{"text": nil, "label": nil, "author": nil, "mood": "cross", "stars": []byte{25}, "vector": nil, "edges": nil, "reply": nil, "nulls": []any{}}
	for name, value := range fields {
		review[name] = value
	}
	data, err3 := schema.Encode(review)
	if err := errors.Join(err, err2, err3); err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAvro(t *testing.T) {
	s := startRegistry(t)
	plain := s.options(Options{})
	full := s.review + avroOf(t, map[string]any{"text": "a", "label": "x", "author": map[string]any{"shop.Author": map[string]any{"name": "n"}}})
	runMessages(t, []messageCase{
		{"first version", plain, "k", s.text + "\x02a", "k=a"},
		{"second version", s.options(Options{Format: "avro"}), "k", full, "k=a/x"},
		{"reference", s.options(Options{IDField: "author.name"}), "k", full, "n=a/x"},
		{"enum", s.options(Options{LabelField: "mood"}), "k", full, "k=a/cross"},
		{"decimal", s.options(Options{RatingField: "stars", RatingThreshold: 2.6}), "k", full, "k=a/negative"},
		{"label alone", plain, "k", s.review + avroOf(t, map[string]any{"label": "x"}), "k/x"},
		{"vector", plain, "k", s.review + avroOf(t, map[string]any{"vector": map[string]any{"array": []float32{1, 2}}}), "k=[1 2]"},
		{"edges", plain, "k", s.review + avroOf(t, map[string]any{"edges": map[string]any{"map": map[string]float64{"a": 0.5}}}), "k=[{a 0.5}]"},
		{"cut short", plain, "k", full[:len(full)-2], "error: cut short"},
		{"left over", plain, "k", s.text + "\x02ab", "error: left over"},
		{"bad branch", plain, "k", s.review + "\x08", "error: none of 2 choices"},
		{"unknown schema", plain, "k", "\x00\x00\x00\x01\x00a", "error: schema 256 is missing"},
		{"not framed", s.options(Options{Format: "avro"}), "k", `{"text":"a"}`, "error: not written through a schema registry"},
		{"other type", s.options(Options{Format: "protobuf"}), "k", full, "error: of type AVRO"},
		{"key", plain, s.longKey + "\x54", tombstone, "-42"},
		{"key as long as a long", plain, s.longKey + "\x80\x80\x01", tombstone, "-8192"},
		{"long that decodes under a value's schema", plain, s.text + "\x04ab", tombstone, "-17064290"},
		{"long that names no schema", plain, "\x00\x00\x00\x01\x00\x00\x00\x00", tombstone, "-4294967296"},
		{"JSON Schema", plain, s.json + `{"id":5}`, s.json + `{"text":"a"}`, "5=a"},
		{"JSON Schema without registry", Options{}, "k", s.json + `{"text":"a"}`, "k=a"},
		{"console's label", s.options(Options{Format: "avro", KeyFormat: "registry", LabelTopics: []string{"t"}}), "k", `{"id":"k","label":"x"}`, "k/x"},
		{"console's tombstone", Options{KeyFormat: "integer", LabelTopics: []string{"t"}}, "1234", tombstone, "1234/"},
	})
}

// inReview are the indexes of Outer.Review: two of them, 1 and 0.
const inReview = "\x04\x02\x00"

func TestProtobuf(t *testing.T) {
	s := startRegistry(t)
	plain, review := s.options(Options{}), s.proto+inReview
	const text, one = "\x0a\x01a", "\x00\x00\x80\x3f"
	runMessages(t, []messageCase{
		{"text", plain, "k", review + text, "k=a"},
		{"empty text", plain, "k", review, "k="},
		{"label 0", plain, "k", review + text + "\x10\x00", "k=a/0"},
		{"label alone", plain, "k", review + "\x10\x01", "k/1"},
		{"label that cannot be unset", s.options(Options{LabelField: "class"}), "k", review + text, "error: declare it optional"},
		{"import", s.options(Options{IDField: "author.name"}), "k", review + text + "\x1a\x03\x0a\x01n", "n=a"},
		{"enum", s.options(Options{LabelField: "mood"}), "k", review + text + "\x20\x01", "k=a/CALM"},
		{"unset enum", s.options(Options{LabelField: "mood"}), "k", review + text, "k=a"},
		{"wrapped zero", s.options(Options{RatingField: "stars", RatingThreshold: 3}), "k", review + text + "\x2a\x00", "k=a/negative"},
		{"unset rating", s.options(Options{RatingField: "class"}), "k", review + text, "k=a"},
		{"vector", plain, "k", review + "\x32\x08" + one + one, "k=[1 1]"},
		{"edges", plain, "k", review + "\x3a\x08\x0a\x01b\x15" + one + "\x3a\x03\x0a\x01a", "k=[{a 0} {b 1}]"},
		{"unknown type and field", plain, "k", review + text + "\x4a\x02\x08\x01\x78\x01", "k=a"},
		{"key", plain, s.proto + "\x00\x08\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01", tombstone, "-18446744073709551615"},
		{"key 0", plain, s.proto + "\x00", tombstone, "-0"},
		{"bad index", plain, "k", s.proto + "\x02\x0a", "error: message type"},
		{"cut short", plain, "k", review + "\x0a\x05a", "error: cut short"},
	})
}

func TestSchemasNamedInHeaders(t *testing.T) {
	s := startRegistry(t)
	byGUID := func(text string) string {
		guid := registrytest.GUID(registry.Schema{Text: text})
		return "\x01" + string(guid[:])
	}
	for _, c := range []struct {
		options                                  Options
		keyHeader, key, valueHeader, value, want string
	}{
		{s.options(Options{}), byGUID(`"long"`), "\x54", byGUID(avroText), "\x02a", "42=a"},
		{s.options(Options{}), byGUID(protoReview) + "\x00", "", byGUID(protoReview) + inReview, "\x0a\x01a", "0=a"},
		{s.options(Options{}), "", "k", s.text, "\x02a", "k=a"},
		{s.options(Options{}), "", "k", byGUID(avroText), s.json + `{"text":"passed on"}`, "k=passed on"},
		{s.options(Options{}), "", "k", byGUID("another"), "\x02a", "error: is missing"},
		{s.options(Options{}), "", "k", "\x01short", "\x02a", "error: __value_schema_id holds neither"},
		{Options{}, "", "k", byGUID(avroText), "\x02a", "error: header __value_schema_id: give the registry"},
		{Options{}, "", "k", byGUID("another"), `{"text":"a"}`, "k=a"},
	} {
		headers := map[string][]byte{confluent.ValueSchemaHeader: []byte(c.valueHeader)}
		if c.keyHeader != "" {
			headers[confluent.KeySchemaHeader] = []byte(c.keyHeader)
		}
		events, err := newDecoder(t, c.options).DecodeWithHeaders(t.Context(), "t", []byte(c.key), []byte(c.value), func(name string) []byte { return headers[name] })
		expect(t, events, err, c.want)
	}
}

func TestAvroBytesAreText(t *testing.T) {
	s := startRegistry(t)
	raw := string(confluent.Header(s.Add("t-value", registry.Schema{Text: `"bytes"`})))
	runMessages(t, []messageCase{{"no length", s.options(Options{}), "k", raw + "plain words", "k=plain words"}})
}

func TestRegistryOutageIsWaitedOut(t *testing.T) {
	s := startRegistry(t)
	var notices []string
	d := newDecoder(t, s.options(Options{Notice: func(m string) { notices = append(notices, m) }}))
	s.Outage.Store(2)
	var readers sync.WaitGroup
	for range 8 {
		readers.Go(func() {
			events, err := d.Decode(t.Context(), "t", []byte("k"), []byte(s.text+"\x02a"))
			expect(t, events, err, "k=a")
		})
	}
	readers.Wait()
	if s.Requests.Load() != 3 || len(notices) != 2 {
		t.Errorf("%d requests, and the notices %q", s.Requests.Load(), notices)
	}

	// A schema in the cache needs no registry, and stopping the wait is no bad record.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s.Outage.Store(1000)
	events, err := d.Decode(ctx, "t", []byte("k"), []byte(s.text+"\x02b"))
	expect(t, events, err, "k=b")
	if _, err := d.Decode(ctx, "t", []byte("k"), []byte(s.json+"{}")); !errors.Is(err, context.Canceled) || errors.As(err, new(*RecordError)) {
		t.Errorf("got %v", err)
	}
}

func TestWrongRegistryAddressIsNoBadRecord(t *testing.T) {
	s := startRegistry(t)
	d := newDecoder(t, Options{Registry: Registry{URL: s.URL + "/elsewhere"}})
	_, err := d.Decode(t.Context(), "t", []byte("k"), []byte(s.text+"\x02a"))
	if expect(t, nil, err, "error: check the address"); errors.As(err, new(*RecordError)) {
		t.Errorf("%v is a RecordError", err)
	}
}
