package parse

import (
	"encoding/binary"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Places in the vtables of Arrow's Message.fbs, File.fbs and Schema.fbs.
const (
	messageHeader     = 8
	messageBodyLength = 10
	footerSchema      = 6
	schemaFields      = 6
	schemaMetadata    = 8
	fieldChildren     = 14
	fieldMetadata     = 16
)

// checkArrowSchema looks at the schema before the library does. The library
// allocates by the counts that it finds there, and one damaged count would end
// the process for want of memory. Reading out of bounds panics, for guard to catch.
func checkArrowSchema(file sizedFile, limits Limits) (isFile bool, err error) {
	var edge [10]byte
	if _, err := file.ReadAt(edge[:], 0); err != nil {
		return false, damaged("Arrow", err)
	}
	start, size, place := int64(8), int64(binary.LittleEndian.Uint32(edge[4:])), flatbuffers.VOffsetT(messageHeader)
	if isFile = edge[0] == 'A'; isFile {
		if _, err := file.ReadAt(edge[:], file.Size()-10); err != nil || string(edge[4:]) != "ARROW1" {
			return true, damaged("Arrow", "the footer is missing")
		}
		size, place = int64(binary.LittleEndian.Uint32(edge[:])), footerSchema
		start = file.Size() - 10 - size
	} else if err := checkArrowStream(file); err != nil {
		return false, err
	}
	if start < 0 || start+size > file.Size() {
		return isFile, damaged("Arrow", io.ErrUnexpectedEOF)
	}
	data := make([]byte, size)
	if _, err := file.ReadAt(data, start); err != nil {
		return isFile, damaged("Arrow", err)
	}
	root := flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}
	schema := flatbuffers.Table{Bytes: data, Pos: root.Indirect(root.Pos + flatbuffers.UOffsetT(root.Offset(place)))}
	room := len(data) / 4
	return isFile, checkArrowFields(schema, schemaFields, schemaMetadata, &room, limits.Nesting, limits)
}

// checkArrowStream checks that each message lies within the stream.
func checkArrowStream(file sizedFile) error {
	for at := int64(0); at < file.Size(); {
		var prefix [8]byte
		_, err := file.ReadAt(prefix[:], at)
		size := int64(binary.LittleEndian.Uint32(prefix[4:]))
		if at += 8; err != nil || string(prefix[:4]) != "\xff\xff\xff\xff" || size > file.Size()-at {
			return damaged("Arrow", io.ErrUnexpectedEOF)
		}
		if size == 0 {
			break
		}
		data := make([]byte, size)
		if _, err := file.ReadAt(data, at); err != nil {
			return damaged("Arrow", err)
		}
		message := flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}
		body := message.GetInt64Slot(messageBodyLength, 0)
		if body < 0 || body > file.Size()-at-size {
			return damaged("Arrow", io.ErrUnexpectedEOF)
		}
		at += size + body
	}
	return nil
}

// checkArrowFields counts the children and metadata of a table against room.
func checkArrowFields(t flatbuffers.Table, children, metadata flatbuffers.VOffsetT, room *int, depth int, limits Limits) error {
	length := func(place flatbuffers.VOffsetT) int {
		if offset := t.Offset(place); offset != 0 {
			return t.VectorLen(flatbuffers.UOffsetT(offset))
		}
		return 0
	}
	n := length(children)
	if *room -= n + length(metadata); *room < 0 {
		return damaged("Arrow", "the schema counts more fields than it has room for")
	}
	if n > 0 && depth == 0 {
		return limits.TooDeep()
	}
	for i := range n {
		at := t.Vector(flatbuffers.UOffsetT(t.Offset(children))) + flatbuffers.UOffsetT(4*i)
		child := flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(at)}
		if err := checkArrowFields(child, fieldChildren, fieldMetadata, room, depth-1, limits); err != nil {
			return err
		}
	}
	return nil
}
