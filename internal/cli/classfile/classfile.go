// Package classfile reads the file of --classes: YAML or JSON that maps each class to
// nothing, to a description, or to a description and examples. A list of names does too.
//
// Every name and text is taken as it is written, so no, 007 and 1.0 stay what they are.
package classfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/dynlp/dynlp/internal/engine"
)

// Read returns the classes of a file, in its order. There are at least two.
func Read(path string) ([]engine.ListedClass, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	classes, err := parse(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return classes, nil
}

func parse(raw []byte) (classes []engine.ListedClass, err error) {
	for decoder := yaml.NewDecoder(bytes.NewReader(raw)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s; write one `class: description` to a line, with quotes around a text that holds : or #", strings.TrimPrefix(err.Error(), "yaml: "))
		}
		entries, err := entriesOf(document.Content[0])
		if err != nil {
			return nil, err
		}
		for entry := range slices.Chunk(entries, 2) {
			class, err := classOf(resolved(entry[0]), resolved(entry[1]))
			if err != nil {
				return nil, err
			}
			classes = append(classes, class)
		}
	}
	if len(classes) < 2 {
		return nil, fmt.Errorf("labelling needs two classes or more, and this lists %d", len(classes))
	}
	return classes, nil
}

// entriesOf returns names and values, alternating.
func entriesOf(top *yaml.Node) (entries []*yaml.Node, err error) {
	switch {
	case top.Kind == yaml.MappingNode, isNull(top):
		return top.Content, nil
	case top.Kind != yaml.SequenceNode:
		return nil, fmt.Errorf("line %d: write `class:` or `class: description` on each line, with the colon", top.Line)
	}
	for _, item := range top.Content {
		switch item = resolved(item); {
		case item.Kind != yaml.MappingNode:
			entries = append(entries, item, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"})
		case len(item.Content) == 2:
			entries = append(entries, item.Content...)
		default:
			return nil, fmt.Errorf("line %d: an item of the list must be one class, as in `- billing: Invoices and refunds`", item.Line)
		}
	}
	return entries, nil
}

func classOf(name, value *yaml.Node) (class engine.ListedClass, err error) {
	if class.Name = strings.TrimSpace(name.Value); name.Kind != yaml.ScalarNode || class.Name == "" {
		return class, fmt.Errorf("line %d: a class needs a name", name.Line)
	}
	if value.Kind != yaml.MappingNode {
		class.Description, err = textOf(value, fmt.Sprintf("%q must have a description, or `description:` and `examples:` under it", class.Name))
		return class, err
	}
	seen := map[string]bool{}
	for field := range slices.Chunk(value.Content, 2) {
		switch key, value := field[0].Value, resolved(field[1]); {
		case seen[key]:
			err = fmt.Errorf("line %d: %q has `%s:` twice", field[0].Line, class.Name, key)
		case key == "description":
			class.Description, err = textOf(value, "a description must be a text")
		case key == "examples":
			class.Examples, err = examplesOf(value)
		default:
			err = fmt.Errorf("line %d: %q has the key %q, and a class takes only description and examples", field[0].Line, class.Name, key)
		}
		if seen[field[0].Value] = true; err != nil {
			return class, err
		}
	}
	return class, nil
}

func examplesOf(value *yaml.Node) (examples []string, err error) {
	items := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		items = value.Content
	}
	for _, item := range items {
		text, err := textOf(resolved(item), "an example must be a text, in quotes if it holds a colon")
		if err != nil {
			return nil, err
		}
		if text != "" {
			examples = append(examples, text)
		}
	}
	return examples, nil
}

func textOf(node *yaml.Node, complaint string) (string, error) {
	switch {
	case node.Kind != yaml.ScalarNode:
		return "", fmt.Errorf("line %d: %s", node.Line, complaint)
	case isNull(node):
		return "", nil
	}
	return strings.TrimSpace(node.Value), nil
}

func isNull(node *yaml.Node) bool { return node.Tag == "!!null" }

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}
