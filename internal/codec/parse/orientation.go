package parse

import (
	"bytes"
	"slices"
	"strings"
)

// An orientation is a way in which pandas lays a table out as one JSON document.
// The remaining one, records, is an array of objects like any other.
type orientation string

const (
	orientColumns orientation = "columns" // {"text": {"0": "a"}}
	orientIndex   orientation = "index"   // {"0": {"text": "a"}}
	orientSplit   orientation = "split"   // {"columns": ["text"], "index": [0], "data": [["a"]]}
	orientTable   orientation = "table"   // {"schema": {"fields": […]}, "data": [{"text": "a"}]}
	orientValues  orientation = "values"  // [["a"]]
)

// An outline is the first two levels of a JSON object, as far as a block shows them.
type outline struct {
	keys []string
	// opens has the first byte of each member, and inner the first keys inside it.
	opens []byte
	inner [][]string
	// whole says that the object ends within the block, and followed that more comes after it.
	whole, followed bool
}

func outlineOf(head []byte, limits Limits) (o outline) {
	const mostKeys = 200
	s := jsonScanner{&block{data: head, eof: true}, limits}
	o.whole = s.each(func(key string) error {
		c, _ := s.peek()
		o.keys, o.opens, o.inner = append(o.keys, key), append(o.opens, c), append(o.inner, nil)
		if c != '{' {
			return s.skip()
		}
		inner := &o.inner[len(o.inner)-1]
		return s.each(func(key string) error {
			if len(*inner) < mostKeys {
				*inner = append(*inner, key)
			}
			_, err := s.span()
			return err
		})
	}) == nil
	_, err := s.peek()
	o.followed = o.whole && err == nil
	return o
}

// opening returns the first byte of the member with this key, or 0.
func (o outline) opening(key string) byte {
	if i := slices.Index(o.keys, key); i >= 0 {
		return o.opens[i]
	}
	return 0
}

func (o outline) hasOnly(keys ...string) bool {
	return !slices.ContainsFunc(o.keys, func(key string) bool { return !slices.Contains(keys, key) })
}

// sniffOrientation returns the orientation of the text that starts with head, or nothing if it is no such table.
func sniffOrientation(head []byte, options *Options) orientation {
	head = bytes.TrimLeft(head, padding)
	if inside, ok := bytes.CutPrefix(head, []byte{'['}); ok {
		first, ok := bytes.CutPrefix(bytes.TrimLeft(inside, padding), []byte{'['})
		if depth, _ := measureJSON(head[:min(len(head), 4*MaxNesting)]); ok && depth <= options.Limits.Nesting && !bytes.HasPrefix(bytes.TrimLeft(first, padding), []byte{'{'}) {
			return orientValues
		}
		return ""
	}
	o := outlineOf(head, options.Limits)
	switch {
	case len(o.keys) == 0 || o.followed:
		return ""
	case o.hasOnly("columns", "index", "data") && o.opening("columns") == '[' && (!o.whole || o.opening("data") == '['):
		return orientSplit
	case o.hasOnly("schema", "data") && o.opening("schema") == '{' && (!o.whole || o.opening("data") == '[') && slices.Contains(o.inner[slices.Index(o.keys, "schema")], "fields"):
		return orientTable
	case bytes.Count(o.opens, []byte{'{'}) < len(o.opens) || len(o.inner[0]) == 0:
		return ""
	}
	return o.columnsOrIndex(options)
}

// columnsOrIndex tells apart the two orientations that are objects of objects, and those from one nested record.
func (o outline) columnsOrIndex(options *Options) orientation {
	outer, inner := o.keys, o.inner[0]
	for _, name := range options.Given {
		if parent, _, dotted := strings.Cut(name, "."); dotted && o.opening(parent) != 0 {
			return ""
		}
	}
	numbers := func(keys []string) bool {
		return !slices.ContainsFunc(keys, func(key string) bool { return !isWholeNumber(key) })
	}
	if len(outer) == 1 {
		if outer[0] == "edges" || !numbers(outer) && !numbers(inner) && len(inner) < 100 {
			return ""
		}
	} else if !slices.ContainsFunc(o.inner[1], func(key string) bool { return slices.Contains(inner, key) }) && len(o.inner[1]) > 0 {
		return ""
	}
	isColumns := len(inner) > len(outer)
	if known := options.weigh(outer) - options.weigh(inner); known != 0 {
		isColumns = known > 0
	} else if numbers(inner) != numbers(outer) {
		isColumns = numbers(inner)
	}
	if isColumns {
		return orientColumns
	}
	return orientIndex
}

func isWholeNumber(s string) bool {
	s = strings.TrimPrefix(s, "-")
	return s != "" && strings.Trim(s, "0123456789") == ""
}
