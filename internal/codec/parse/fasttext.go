package parse

import (
	"bytes"
	"regexp"
	"strings"
)

// In the format of fastText a line is a text, and any word with this prefix is a label of it.
const fastTextPrefix = "__label__"

var fastTextLabel = regexp.MustCompile(`(?:^|\s)` + fastTextPrefix + `([^\s,]+)(?:\s*,)?`)

func hasFastTextLabels(text []byte) bool {
	return bytes.Contains(text, []byte(fastTextPrefix)) && fastTextLabel.Match(text)
}

// fastTextRecord splits a line into the fields text and label.
func fastTextRecord(line string) Value {
	label := Value{Name: "label"}
	if strings.Contains(line, fastTextPrefix) {
		for _, match := range fastTextLabel.FindAllStringSubmatch(line, -1) {
			label.Kind, label.Items = List, append(label.Items, Value{Kind: String, Text: match[1]})
		}
		line = strings.TrimSpace(fastTextLabel.ReplaceAllString(line, ""))
	}
	if len(label.Items) == 1 {
		label = Value{Name: "label", Kind: String, Text: label.Items[0].Text}
	}
	return Value{Kind: Object, Items: []Value{{Name: "text", Kind: String, Text: line}, label}}
}
