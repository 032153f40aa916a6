package classfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestEachWayToWriteAClass(t *testing.T) {
	for file, want := range map[string]string{
		"billing:\nshipping: Late or lost\naccount:\n  description: Logging in\n  examples: [I cannot, \"Help: now\"]\n": "[{billing  []} {shipping Late or lost []} {account Logging in [I cannot Help: now]}]",
		"\ufeffno:\r\n007:\r\n1.0: yes\r\nnull:\r\n": "[{no  []} {007  []} {1.0 yes []} {null  []}]",
		"- a\n- b: Bees\n":                           "[{a  []} {b Bees []}]",
		`{"a": null, "b": {"examples": "one"}}`:      "[{a  []} {b  [one]}]",
		"a: &same Both\n---\nb:\n":                   "[{a Both []} {b  []}]",
	} {
		if classes, err := parse([]byte(file)); err != nil || fmt.Sprint(classes) != want {
			t.Errorf("%q: got %v, %v", file, classes, err)
		}
	}
}

func TestAWrongFileIsExplained(t *testing.T) {
	for file, want := range map[string]string{
		"":                                 "two classes or more",
		"a:\n":                             "this lists 1",
		"a\nb\n":                           "with the colon",
		"a: one: two\nb:\n":                "with quotes",
		"a: [x, y]\nb:\n":                  "line 1: \"a\" must have a description",
		"a:\nb:\n  example: x\n":           "line 3: \"b\" has the key \"example\"",
		"a:\n  examples:\n  - x: y\nb:\n":  "line 3: an example must be a text",
		"a:\n  examples:\n  examples:\nb:": "twice",
		"'':\nb:\n":                        "needs a name",
		"- name: a\n  description: b\n":    "must be one class",
	} {
		if _, err := parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}
