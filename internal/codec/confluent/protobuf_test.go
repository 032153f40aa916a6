package confluent

import "testing"

func TestProtobufSchemasThatRegistriesHold(t *testing.T) {
	const proto3, review = `syntax = "proto3"; `, "\x0a\x01a"
	imports := []imported{
		{"review.proto", proto3 + `package shop; message Review { string text = 1; }`},
		{"shop.proto", proto3 + `import public "review.proto";`},
	}
	for name, c := range map[string]struct{ schema, payload, want string }{
		"allow_alias": {proto3 + `message M { Mood mood = 1; } enum Mood { option allow_alias = true; NONE = 0; CALM = 1; QUIET = 1; }`, "\x08\x01", "{mood=CALM}"},
		"own option": {proto3 + `import "google/protobuf/descriptor.proto"; extend google.protobuf.FieldOptions { bool private = 50000; }
			message M { extend google.protobuf.MessageOptions { string owner = 50001; } option (owner) = "x"; string text = 1 [(private) = true]; }`, review, "{text=a}"},
		"map_entry": {proto3 + `message M { repeated EdgesEntry edges = 1;
			message EdgesEntry { option map_entry = true; string key = 1; int32 value = 2; } }`, "\x0a\x05" + review + "\x10\x07", "{edges={a=7}}"},
		"map_entry by another name": {proto3 + `message M { repeated Pair edges = 1;
			message Pair { option map_entry = true; string key = 1; } }`, "\x0a\x03" + review, "{edges={{key=a}}}"},
		"map":                    {proto3 + `message M { map<string, int32> edges = 1; }`, "\x0a\x05" + review + "\x10\x07", "{edges={a=7}}"},
		"only an import public":  {proto3 + `import public "shop.proto";`, review, "{text=a}"},
		"type through an import": {proto3 + `import "shop.proto"; message M { shop.Review review = 1; }`, "\x0a\x03" + review, "{review={text=a}}"},
		"imports not registered": {proto3 + `import "confluent/meta.proto"; import "google/type/date.proto"; import "google/type/dayofweek.proto";
			message M { string text = 1 [(confluent.field_meta) = {doc: "d"}]; google.type.Date day = 2; repeated google.type.DayOfWeek days = 3 [packed = true]; }`,
			review, "{text=a day=null days=null}"},
		"proto2": {`syntax = "proto2"; message M { optional string text = 1 [default = "x"]; optional E e = 2 [default = B]; repeated E es = 3 [packed = true]; }
			enum E { A = 1; B = 2; }`, "\x1a\x01\x02", "{text=null e=null es={B}}"},
		"editions": {`edition = "2023"; message M { string text = 1; int32 n = 2 [features.field_presence = IMPLICIT]; int32 m = 3; }`, review, "{text=a n=0 m=null}"},
	} {
		decode, err := compileProtobuf(c.schema, imports, limits)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := show(decode([]byte("\x00" + c.payload))); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
