package confluent

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// An avroType is as much of a writer's schema as it takes to read what was written. Names are
// not validated and defaults are not looked at, as in Confluent's own reader: Debezium puts
// hyphens in namespaces, and many registered defaults do not fit their types.
type avroType struct {
	kind     string      // a primitive's name, or record, enum, fixed, array, map or union
	name     string      // of a record, without its namespace
	labels   []string    // a record's field names, or an enum's symbols
	children []*avroType // the types of a record's fields, a union's branches, or the one type of an array or map
	size     int         // of a fixed
	decimal  bool
	scale    int
}

// avroNames holds the named types of one schema and its references, by full name.
type avroNames map[string]*avroType

func (n avroNames) parseText(text string) (*avroType, error) {
	var tree any
	if err := json.Unmarshal([]byte(text), &tree); err != nil {
		tree = text // a bare name such as string
	}
	return n.parse(tree, "")
}

func (n avroNames) parse(tree any, namespace string) (*avroType, error) {
	switch node := tree.(type) {
	case string:
		return n.lookUp(node, namespace)
	case []any:
		union := &avroType{kind: "union"}
		for _, branch := range node {
			if err := n.addChild(union, branch, namespace); err != nil {
				return nil, err
			}
			if union.children[len(union.children)-1].kind == "union" {
				return nil, errors.New("an Avro union cannot hold a union")
			}
		}
		return union, nil
	case map[string]any:
		return n.parseObject(node, namespace)
	}
	return nil, fmt.Errorf("%v is not an Avro type", tree)
}

func (n avroNames) lookUp(name, namespace string) (*avroType, error) {
	switch name {
	case "null", "boolean", "int", "long", "float", "double", "bytes", "string":
		return &avroType{kind: name}, nil
	}
	for _, candidate := range []string{fullName(name, namespace), name} {
		if t := n[candidate]; t != nil {
			return t, nil
		}
	}
	return nil, fmt.Errorf("the Avro type %.80q is unknown", name)
}

func fullName(name, namespace string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

func (n avroNames) addChild(parent *avroType, tree any, namespace string) error {
	child, err := n.parse(tree, namespace)
	parent.children = append(parent.children, child)
	return err
}

func (n avroNames) parseObject(node map[string]any, namespace string) (*avroType, error) {
	kind, _ := node["type"].(string)
	t := &avroType{kind: kind}
	switch kind {
	case "array":
		return t, n.addChild(t, node["items"], namespace)
	case "map":
		return t, n.addChild(t, node["values"], namespace)
	case "bytes":
		t.readDecimal(node)
		return t, nil
	case "record", "error", "enum", "fixed":
		return t, n.define(t, node, namespace)
	}
	return n.parse(node["type"], namespace)
}

// define names a type before it reads its parts, which may refer to it.
func (n avroNames) define(t *avroType, node map[string]any, namespace string) error {
	name, _ := node["name"].(string)
	if name == "" {
		return fmt.Errorf("an Avro %s needs a name", t.kind)
	}
	if own, ok := node["namespace"].(string); ok {
		namespace = own
	}
	name = fullName(name, namespace)
	dot := strings.LastIndexByte(name, '.')
	n[name], t.name, namespace = t, name[dot+1:], name[:max(dot, 0)]
	aliases, _ := node["aliases"].([]any)
	for _, alias := range aliases {
		if alias, ok := alias.(string); ok && n[fullName(alias, namespace)] == nil {
			n[fullName(alias, namespace)] = t
		}
	}

	switch t.kind {
	case "fixed":
		size, ok := node["size"].(float64)
		if !ok || size < 0 || size >= 1<<31 {
			return fmt.Errorf("the Avro fixed %.80q needs a size", name)
		}
		t.size = int(size)
		t.readDecimal(node)
	case "enum":
		symbols, _ := node["symbols"].([]any)
		for _, symbol := range symbols {
			t.labels = append(t.labels, fmt.Sprint(symbol))
		}
	default:
		t.kind = "record"
		fields, ok := node["fields"].([]any)
		if !ok {
			return fmt.Errorf("the Avro record %.80q needs fields", name)
		}
		for _, entry := range fields {
			field, _ := entry.(map[string]any)
			label, ok := field["name"].(string)
			if !ok {
				return fmt.Errorf("a field of the Avro record %.80q has no name", name)
			}
			t.labels = append(t.labels, label)
			if err := n.addChild(t, field["type"], namespace); err != nil {
				return err
			}
		}
	}
	return nil
}

// readDecimal leaves an invalid decimal as plain bytes, as the specification asks.
func (t *avroType) readDecimal(node map[string]any) {
	precision, _ := node["precision"].(float64)
	scale, _ := node["scale"].(float64)
	if node["logicalType"] == "decimal" && precision >= 1 && scale >= 0 && scale <= precision {
		t.decimal, t.scale = true, int(scale)
	}
}
