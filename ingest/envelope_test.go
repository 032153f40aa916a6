package ingest

import "testing"

func debezium(op, before, after string) string {
	return `{"before":` + before + `,"after":` + after + `,"source":{"connector":"postgresql","name":"shop","db":"d","schema":"public","table":"reviews"},"op":"` + op + `","ts_ms":1}`
}

func TestDebezium(t *testing.T) {
	var none Options
	const key, row, from = `{"id":1}`, `{"id":1,"body":"a","label":"x","ref":"new"}`, "@shop.d.public.reviews"
	const toasted = `{"id":1,"body":"__debezium_unavailable_value","label":"y"}`
	byRef := Options{IDField: "ref"}
	cases := []messageCase{
		{"create", none, key, debezium("c", "null", row), "1=a/x" + from},
		{"snapshot", Options{Format: "debezium"}, key, debezium("r", "null", row), "1=a/x" + from},
		{"update", none, key, debezium("u", `{"id":1,"body":"old"}`, row), "1=a/x" + from},
		{"null text", none, key, debezium("u", "null", `{"id":1,"body":null,"label":"x"}`), "1=/x" + from},
		{"delete", none, key, debezium("d", `{"id":1,"body":""}`, "null"), "-1" + from},
		{"delete without key", none, "", debezium("d", row, "null"), "-1" + from},
		{"truncate", none, "", debezium("t", "null", "null"), "truncate" + from},
		{"message", none, `{"prefix":"p"}`, `{"op":"m","source":{"connector":"postgresql"},"message":{}}`, ""},
		{"unknown operation", none, key, debezium("z", "null", row), `error: "z" is unknown`},
		{"no after", none, key, debezium("u", row, "null"), `error: no "after"`},
		{"unchanged text", none, key, debezium("u", "null", toasted), "1~/y" + from},
		{"unchanged text under a new key", none, key, debezium("c", "null", toasted), "error: REPLICA IDENTITY FULL"},
		{"changed id column", byRef, key, debezium("u", `{"ref":"old"}`, row), "-old" + from + " | new=a/x" + from},
		{"delete by id column", byRef, key, debezium("d", row, "null"), "-new" + from},
		{"delete without id column", byRef, key, debezium("d", `{"id":1,"ref":null}`, "null"), "error: REPLICA IDENTITY FULL"},
		{"delete with a zero for the id column", byRef, key, debezium("d", `{"id":1,"ref":0,"body":"none","label":null}`, "null"), "error: REPLICA IDENTITY FULL"},
		{"delete with a default for the id column", byRef, key, debezium("d", `{"id":1,"ref":7,"body":"","label":null}`, "null"), "error: REPLICA IDENTITY FULL"},
		{"flattened delete with a zero", byRef, key, `{"id":1,"ref":0,"body":null,"__deleted":"true"}`, "error: REPLICA IDENTITY FULL"},
		{"update with a zero for the old id", byRef, key, debezium("u", `{"id":1,"ref":0,"body":null}`, row), "error: REPLICA IDENTITY FULL"},
		{"whole delete of record 0", byRef, key, debezium("d", `{"id":1,"ref":0,"body":"the lid leaks"}`, "null"), "-0" + from},
		{"delete by an id column in the key", Options{IDField: "id"}, key, debezium("d", `{"id":1,"body":""}`, "null"), "-1" + from},
		{"unchanged vector", none, key, debezium("u", "null", `{"id":1,"vector":null,"label":"y"}`), "1~/y" + from},
		{"unchanged vector without a label", Options{VectorField: "v"}, key, debezium("u", "null", `{"id":1,"v":null}`), "1~" + from},
		{"unchanged vector in JSON", none, key, debezium("u", "null", `{"id":1,"vector":"__debezium_unavailable_value","label":"y"}`), "1~/y" + from},
		{"row that awaits its vector", none, key, debezium("c", "null", `{"id":1,"vector":null,"label":"y"}`), "1~/y" + from},
		{"text beside a null vector", none, key, debezium("u", "null", `{"id":1,"vector":null,"body":"a"}`), "1=a" + from},
		{"MongoDB", none, `{"id":"k"}`, debezium("c", "null", `"{\"text\":\"a\"}"`), "k=a" + from},
		{"flattened", none, key, `{"id":1,"body":null,"label":"x","__deleted":"false"}`, "1=/x"},
		{"flattened delete", none, key, `{"id":1,"body":"","__deleted":"true"}`, "-1"},
		{"flattened unchanged text", none, key, toasted, "1~/y"},
		{"a column named op", none, key, `{"op":"d","text":"a"}`, "1=a"},
		{"null", none, key, "null", "-1"},
	}
	for _, c := range cases {
		c.name += ", wrapped"
		c.value = `{"schema":{"type":"struct"},"payload":` + c.value + "}"
		if c.key != "" {
			c.key = `{"schema":{"type":"struct"},"payload":` + c.key + "}"
		}
		cases = append(cases, c)
	}
	runMessages(t, append(cases,
		messageCase{"tombstone", Options{IDField: "id"}, key, tombstone, "-1"},
		messageCase{"tombstone under another column", byRef, key, tombstone, ""},
	))
}

func TestASchemaTellsDefaultsFromValues(t *testing.T) {
	deletion := func(before string) string {
		const columns = `[{"field":"id"},{"field":"ref","default":7},{"field":"body","default":"no text so far"}]`
		return `{"schema":{"type":"struct","fields":[{"type":"struct","field":"before","fields":` + columns + `}]},"payload":` + debezium("d", before, "null") + "}"
	}
	byRef, from := Options{IDField: "ref"}, "@shop.d.public.reviews"
	runMessages(t, []messageCase{
		{"defaults", byRef, `{"id":1}`, deletion(`{"id":1,"ref":7,"body":"no text so far"}`), "error: REPLICA IDENTITY FULL"},
		{"a real id", byRef, `{"id":1}`, deletion(`{"id":1,"ref":8,"body":null}`), "-8" + from},
		{"a real text", byRef, `{"id":1}`, deletion(`{"id":1,"ref":7,"body":"a"}`), "-7" + from},
	})
}

func TestConnectDecimals(t *testing.T) {
	const decimal = `"type":"bytes","name":"org.apache.kafka.connect.data.Decimal"`
	const variable = `"type":"struct","name":"io.debezium.data.VariableScaleDecimal","fields":[{"type":"int32","field":"scale"},{"type":"bytes","field":"value"}]`
	value := func(schema, stars string) string {
		return `{"schema":{"type":"struct","fields":[{"type":"string","field":"text"},{` + schema + `,"field":"stars"}]},"payload":{"text":"a","stars":` + stars + `}}`
	}
	stars := Options{RatingField: "stars", RatingThreshold: 3}
	key := `{"schema":{"type":"struct","fields":[{` + decimal + `,"parameters":{"scale":"0"},"field":"id"}]},"payload":{"id":"AQA="}}`
	runMessages(t, []messageCase{
		{"2.5", stars, key, value(decimal+`,"parameters":{"scale":"1"}`, `"GQ=="`), "256=a/negative"},
		{"3.0", stars, key, value(decimal+`,"parameters":{"scale":"1"}`, `"Hg=="`), "256=a/positive"},
		{"-1", stars, key, value(decimal+`,"parameters":{"scale":"0"}`, `"/w=="`), "256=a/negative"},
		{"variable scale", stars, key, value(variable, `{"scale":1,"value":"KA=="}`), "256=a/positive"},
	})
}
