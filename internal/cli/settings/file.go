package settings

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// FromFile sets each flag that is not set yet from the YAML file at path. One
// file may serve several commands, so a key need only be among known, the flags
// of them all. Every fault is reported, each with its line.
func FromFile(flags *pflag.FlagSet, path string, known []string) error {
	entries, err := readEntries(path)
	if err != nil {
		return err
	}
	var errs []error
	lines := map[string]int{}
	for entry := range slices.Chunk(entries, 2) {
		key, value := entry[0], entry[1]
		var err error
		if first, seen := lines[key.Value]; seen {
			err = fmt.Errorf("%s is already set on line %d; keep one, or make it a list", key.Value, first)
		} else if !slices.Contains(known, key.Value) {
			err = unknownKey(key.Value, value, known)
		} else if f := flags.Lookup(key.Value); f != nil && !f.Changed {
			if err = setFromNode(f, value); err != nil {
				err = fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%s:%d: %w", path, key.Line, err))
		}
		lines[key.Value] = key.Line
	}
	return errors.Join(errs...)
}

// readEntries returns the keys and values of the file, alternating.
func readEntries(path string) ([]*yaml.Node, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--config: %w", err)
	}
	var entries []*yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(plainText(raw))); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return entries, nil
		case err != nil && strings.Contains(err.Error(), "unknown anchor"):
			// The parser's message would quote the value, which may be a password.
			return nil, fmt.Errorf("%s: a value starts with *, which YAML reads as a reference; put it in single quotes", path)
		case err != nil:
			return nil, fmt.Errorf("%s is not valid YAML: %s; write one `key: value` to a line, with single quotes around a value that holds \\ : or #",
				path, strings.TrimPrefix(err.Error(), "yaml: "))
		}
		switch top := document.Content[0]; {
		case top.Kind == yaml.MappingNode:
			entries = append(entries, top.Content...)
		case top.Tag != "!!null":
			return nil, fmt.Errorf("%s:%d: expected `key: value` lines, with a space after the colon", path, top.Line)
		}
	}
}

func unknownKey(key string, value *yaml.Node, known []string) error {
	if name, _, cut := strings.Cut(strings.ReplaceAll(key, "=", ":"), ":"); cut {
		return fmt.Errorf("write `%s: value`, with a colon and a space", strings.TrimSpace(name))
	}
	if key == "config" {
		return errors.New("one configuration file cannot name another; remove the key config")
	}
	if value.Kind == yaml.MappingNode && len(value.Content) > 0 {
		for _, flat := range []string{key + "-" + value.Content[0].Value, value.Content[0].Value} {
			if slices.Contains(known, flat) {
				return fmt.Errorf("unknown key %q; keys are not nested, so write %q at the top level", key, flat)
			}
		}
	}
	if near := Suggest(key, known); near != "" {
		return fmt.Errorf("unknown key %q; did you mean %q?", key, near)
	}
	return fmt.Errorf("unknown key %q; the keys are the flags that --help lists, without the dashes", key)
}

func setFromNode(f *pflag.Flag, node *yaml.Node) error {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Tag == "!!null" {
		return errors.New("the value is missing; give one or remove the key (one that starts with # or & needs single quotes)")
	}
	parts := node.Content
	switch {
	case node.Kind == yaml.ScalarNode:
		parts = []*yaml.Node{node}
	case node.Kind == yaml.MappingNode && !takesPairs(f), !Repeatable(f):
		return errors.New("expected a single value; one that starts with [ or { needs single quotes")
	}
	items := make([]string, len(parts))
	for i, part := range parts {
		var err error
		if items[i], err = scalar(part); err != nil {
			return err
		}
	}
	if node.Kind == yaml.MappingNode {
		var pairs []string
		for pair := range slices.Chunk(items, 2) {
			pairs = append(pairs, pair[0]+"="+pair[1])
		}
		items = pairs
	} else if !Secret(f.Name) {
		for i := range items {
			items[i] = expandHome(items[i])
		}
	}
	return set(f, items)
}

// scalar returns a value as it was typed, so that the group 007 keeps its zeros.
func scalar(node *yaml.Node) (string, error) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	switch {
	case node.Kind != yaml.ScalarNode:
		return "", errors.New("expected plain values, not a nested list or map")
	case !strings.HasPrefix(node.Tag, "!!"):
		return "", errors.New("the value starts with !, which YAML reads as a tag; put it in single quotes")
	case node.Style == 0:
		return trimCurlyQuotes(node.Value), nil
	}
	return strings.TrimSuffix(node.Value, "\n"), nil
}

// expandHome does for a path in the file what the shell does for one in a flag.
func expandHome(value string) string {
	if rest, ok := strings.CutPrefix(value, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	return value
}
