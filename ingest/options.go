// Package ingest turns messages and files into events.
//
// A [Decoder] reads the messages of topics, and a [File] reads files. Both find
// the id, the content and the label of a record by the same [Options].
//
// The events depend on the input and the options alone. No record is dropped or
// reinterpreted in silence: it gives an event, an error, or a notice that says why not.
package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// Options says how to read records. The zero value reads the default fields
// within the default limits.
type Options struct {
	// IDField, TextFields, LabelField, VectorField and RatingField are names or
	// dotted paths, matched in any case. A path may hold the index of a list, as in
	// answers.0.topic. Several texts are joined by line ends.
	IDField     string
	TextFields  []string
	LabelField  string
	VectorField string
	// MultiLabel reads any number of labels into [Event.Labels]: a list, or a text
	// such as "a;b". Two or more LabelFields are then a field of 0 or 1 for each class.
	// Otherwise the last of them stands for LabelField.
	MultiLabel  bool
	LabelFields []string
	// A rating at or above RatingThreshold is the label positive, and one below it negative.
	// Zero is a threshold like any other; DefaultOptions sets 3.
	RatingField     string
	RatingThreshold float64
	// Missing are the words and numbers that stand for no label or rating in a file.
	// Nil means the defaults, which make a label missing only in CSV, TSV and xlsx.
	Missing []string

	// Format is auto, json, text, avro, protobuf or debezium for messages, and
	// auto, json, text, csv or tsv for text files.
	Format string
	// KeyFormat is auto, string, json, integer, uuid or registry.
	KeyFormat string
	// LabelTopics hold labels alone. A deletion there takes the label back.
	LabelTopics []string
	Registry    Registry

	// Encoding names the code page of a text file that has no byte-order mark.
	Encoding string
	// Delimiter is one character, or tab. Without it the header shows the delimiter.
	Delimiter string
	// Sheet names the sheet of a workbook.
	Sheet string
	// Columns names the columns of a table that has no header.
	Columns []string
	// SkipRows is how many rows to pass over under the header of each file of records.
	SkipRows int
	// NumberRows gives the records of files the ids 1, 2 and so on, whatever fields they have.
	NumberRows bool
	// SkipBad makes a File report a bad record to Notice and read on.
	SkipBad bool

	Limits Limits
	// Notice takes what the user should know, such as the column chosen. It may be nil.
	Notice func(message string)
	// Warn takes what is probably a mistake, such as ids that collide. If it is nil, Notice does.
	Warn func(message string)
}

// Registry says how to reach a schema registry with Confluent's API.
type Registry struct {
	// URL may list several servers, with commas between them.
	URL string
	// User and Password are for basic authentication, and Token for bearer authentication.
	User, Password, Token string
	// CAFile holds the authorities to trust, and CertFile and KeyFile a client certificate, in PEM.
	CAFile, CertFile, KeyFile string
}

// Limits bounds what one input may cost. A zero field means its default.
type Limits struct {
	// RecordBytes bounds a message, a line or a row.
	RecordBytes int
	// UnpackedBytes bounds the content of a compressed file. By default that is
	// 128 MiB or 200 times its packed size, whichever is more.
	UnpackedBytes int64
	// Nesting bounds the depth of objects and lists in a record.
	Nesting int
	// Vector bounds the length of a vector, and Edges the edges of one record.
	Vector int
	Edges  int
}

// DefaultOptions returns the settings used where the user gives none.
func DefaultOptions() Options {
	return Options{
		RatingThreshold: 3,
		Missing:         []string{"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", `\N`},
		Format:          "auto",
		KeyFormat:       "auto",
		Limits:          Limits{RecordBytes: 8 << 20, Nesting: 64, Vector: 16384, Edges: 100_000},
	}
}

// ErrOptions matches, by [errors.Is], an error whose remedy is in the Options:
// a value that is not allowed, or a field that a file does not have.
var ErrOptions = errors.New("wrong options")

type optionsError struct{ error }

func (optionsError) Is(target error) bool { return target == ErrOptions }

func badOptions(message string, args ...any) error {
	return optionsError{fmt.Errorf(message, args...)}
}

// A RecordError is the fault of one record. Others can still be read.
type RecordError struct {
	// Where is the file and line, or empty for a message.
	Where string
	Err   error
}

func (e *RecordError) Error() string {
	if e.Where == "" {
		return e.Err.Error()
	}
	return e.Where + ": " + e.Err.Error()
}

func (e *RecordError) Unwrap() error { return e.Err }

// complete fills in the defaults and checks the rest.
func (o Options) complete() (Options, error) {
	d := DefaultOptions()
	o.Format, o.KeyFormat = strings.ToLower(cmp.Or(o.Format, d.Format)), strings.ToLower(cmp.Or(o.KeyFormat, d.KeyFormat))
	if o.Missing == nil {
		o.Missing = d.Missing
	}
	if n := len(o.LabelFields); n == 1 || n > 1 && !o.MultiLabel {
		o.LabelField = o.LabelFields[n-1]
		if o.LabelFields = nil; n > 1 {
			(&notices{send: o.Notice, sendWarning: o.Warn}).warn("only the last --label-field counts, %q; to read a column of 0 or 1 for each class, pass --multi-label", o.LabelField)
		}
	}
	l := &o.Limits
	l.RecordBytes, l.Nesting = cmp.Or(l.RecordBytes, d.Limits.RecordBytes), cmp.Or(l.Nesting, d.Limits.Nesting)
	l.Vector, l.Edges = cmp.Or(l.Vector, d.Limits.Vector), cmp.Or(l.Edges, d.Limits.Edges)
	if strings.EqualFold(o.Delimiter, "tab") || o.Delimiter == `\t` {
		o.Delimiter = "\t"
	}
	switch {
	case !slices.Contains([]string{"auto", "json", "text", "avro", "protobuf", "debezium", "csv", "tsv"}, o.Format):
		return o, badOptions("--format %q is unknown: topics take auto, json, text, avro, protobuf or debezium, and files auto, json, text, csv or tsv", o.Format)
	case !slices.Contains([]string{"auto", "string", "json", "integer", "uuid", "registry"}, o.KeyFormat):
		return o, badOptions("--key-format %q is unknown: use auto, string, json, integer, uuid or registry", o.KeyFormat)
	case len(o.Delimiter) > 1 || strings.ContainsAny(o.Delimiter, "\"\r\n\x00"):
		return o, badOptions("--delimiter %q must be one ASCII character other than a quote or a line end, or the word tab", o.Delimiter)
	case slices.Contains(o.TextFields, ""):
		return o, badOptions("--text-field is empty: give the name of a field")
	case slices.Contains(o.LabelFields, ""):
		return o, badOptions("--label-field is empty: give the name of a field")
	case len(o.Columns) > 0 && strings.TrimSpace(strings.Join(o.Columns, "")) == "":
		return o, badOptions("--columns has no names: give them as in --columns text,label")
	case o.SkipRows < 0:
		return o, badOptions("--skip-rows cannot be negative")
	case o.RatingField != "" && strings.EqualFold(o.RatingField, o.LabelField):
		return o, badOptions("--label-field and --rating-field both name %q: the first makes each value a class, and the second two classes", o.LabelField)
	case math.IsNaN(o.RatingThreshold) || math.IsInf(o.RatingThreshold, 0):
		return o, badOptions("--rating-threshold must be a finite number")
	case min(l.RecordBytes, l.Nesting, l.Vector, l.Edges) < 0 || l.UnpackedBytes < 0:
		return o, badOptions("--max-record-bytes, --max-unpacked-bytes, --max-nesting, --max-vector and --max-edges cannot be negative")
	case max(l.RecordBytes, l.Vector, l.Edges) > 1<<30:
		return o, badOptions("--max-record-bytes, --max-vector and --max-edges can be at most %d", 1<<30)
	case l.Nesting > parse.MaxNesting:
		return o, badOptions("--max-nesting can be at most %d", parse.MaxNesting)
	}
	if o.Encoding != "" {
		if _, err := parse.Charset(o.Encoding); err != nil {
			return o, optionsError{err}
		}
	}
	return o, nil
}
