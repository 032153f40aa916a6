package review

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
)

// A correction is one line of the file. It is also a label on its own, as ingest reads one.
type correction struct {
	ID    json.RawMessage `json:"id"`
	Label givenLabel      `json:"label"`
	// Checksum is of the text that was labelled. Ids that are row numbers shift when a row is inserted.
	Checksum uint32 `json:"dynlp_checksum"`
}

// givenLabel is a string, a list of them, or null.
type givenLabel struct {
	one string
	set []string
}

func (l *givenLabel) UnmarshalJSON(value []byte) error {
	if bytes.HasPrefix(value, []byte{'['}) {
		return json.Unmarshal(value, &l.set)
	}
	return json.Unmarshal(value, &l.one)
}

// id also takes a number, which a person may write.
func (c correction) id() (id string) {
	if json.Unmarshal(c.ID, &id) != nil {
		return string(c.ID)
	}
	return id
}

// Corrections is the file of the labels that were given in the console, as JSON Lines.
type Corrections struct {
	Path  string
	lines []correction
	// cutShort says that the last line has no end.
	cutShort bool
}

// ReadCorrections reads the file at path, which need not exist yet.
func ReadCorrections(path string, warn func(string)) (*Corrections, error) {
	c := &Corrections{Path: path}
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	number := 0
	for line := range bytes.Lines(bytes.TrimPrefix(content, []byte("\ufeff"))) {
		number++
		c.cutShort = !bytes.HasSuffix(line, []byte{'\n'})
		var next correction
		switch err := json.Unmarshal(line, &next); {
		case len(bytes.TrimSpace(line)) == 0:
		case err == nil && next.id() != "":
			c.lines = append(c.lines, next)
		case bytes.HasPrefix(line, []byte{'{'}) && !bytes.HasSuffix(bytes.TrimSpace(line), []byte{'}'}):
			warn(fmt.Sprintf("%s, line %d was cut short while it was written, and is left out", path, number))
		default:
			return nil, fmt.Errorf(`%s, line %d is not like {"id": "r1", "label": "good"}: correct it, or name another file with --corrections`, path, number)
		}
	}
	return c, nil
}

// Events returns the last correction of each record, and the ids of those that
// are left out because the record has another text now.
func (c *Corrections) Events(textOf func(id string) string) (events []ingest.Event, stale []string) {
	last := map[string]int{}
	for i, line := range c.lines {
		last[line.id()] = i
	}
	for i, line := range c.lines {
		switch id := line.id(); {
		case last[id] != i:
		case line.Checksum != 0 && line.Checksum != checksum(textOf(id)):
			stale = append(stale, id)
		default:
			events = append(events, ingest.Event{Op: ingest.SetLabel, ID: id, Label: line.Label.one, Labels: line.Label.set})
		}
	}
	return events, stale
}

func checksum(text string) uint32 { return crc32.ChecksumIEEE([]byte(text)) }

// add returns once the labels are on disk.
func (c *Corrections) add(labels []ingest.Event, textOf func(id string) string) error {
	var lines []byte
	if c.cutShort {
		lines = []byte{'\n'}
	}
	for _, e := range labels {
		lines = jsonwriter.String(append(lines, `{"id":`...), e.ID)
		if lines = append(lines, `,"label":`...); e.Labels != nil {
			lines = jsonwriter.Strings(lines, e.Labels)
		} else {
			lines = jsonwriter.Nullable(lines, e.Label)
		}
		lines = fmt.Appendf(lines, `,"dynlp_checksum":%d}`+"\n", checksum(textOf(e.ID)))
	}
	file, err := os.OpenFile(c.Path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil {
		_, err = file.Write(lines)
		c.cutShort = err != nil
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if err != nil {
		return fmt.Errorf("the label was not kept: %w; --corrections names another file", err)
	}
	return nil
}
