package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A File reads the events of one or more files, in order. Only Progress may be
// called while another method runs.
type File struct {
	ctx     context.Context
	options Options
	notices notices
	history history

	waiting []input
	alone   bool
	current *part
	closer  io.Closer

	// ready are events not yet returned, and err what comes after them.
	ready []Event
	err   error
	// places are where the ready events came from, and returned where the last batch did.
	places, returned []place
	skipped          int
	// unseen are fields that the user named and no record has had yet.
	unseen []namedField
	seen   []string

	// labelHint is for the user if no file turns out to have a label.
	labelHint string
	trace     *parse.Trace

	read  atomic.Int64
	total int64
}

type input struct {
	name   string
	reader io.Reader // nil for a file that name finds
}

// Open opens a file, or standard input if path is "-". It goes by content and
// extension, and reads the first rows, so that a wrong field name fails here.
func Open(ctx context.Context, path string, options Options) (*File, error) {
	return OpenAll(ctx, []string{path}, options)
}

// OpenAll is Open for files that are read one after another. Each has its own
// format and columns; rows without ids are numbered on from file to file.
func OpenAll(ctx context.Context, paths []string, options Options) (*File, error) {
	var inputs []input
	total, known := int64(0), true
	for _, path := range paths {
		if path == "-" {
			inputs, known = append(inputs, input{"standard input", os.Stdin}), false
			continue
		}
		info, err := os.Stat(path)
		var pathError *fs.PathError
		switch {
		case errors.As(err, &pathError):
			return nil, fmt.Errorf("%s: %w", path, pathError.Err)
		case err != nil:
			return nil, err
		case info.IsDir():
			return nil, fmt.Errorf("%s is a directory: name the files in it", path)
		}
		inputs, total, known = append(inputs, input{name: path}), total+info.Size(), known && info.Mode().IsRegular()
	}
	if !known {
		total = 0
	}
	return open(ctx, inputs, total, options)
}

// OpenReader is Open for a stream, whose name serves for its extension and in
// messages. Close leaves r open.
func OpenReader(ctx context.Context, name string, r io.Reader, options Options) (*File, error) {
	return open(ctx, []input{{name, r}}, 0, options)
}

func open(ctx context.Context, inputs []input, total int64, options Options) (*File, error) {
	options, err := options.complete()
	if err != nil {
		return nil, err
	}
	f := &File{ctx: ctx, options: options, waiting: inputs, alone: len(inputs) == 1, total: total}
	f.notices.send, f.notices.sendWarning, f.trace = options.Notice, options.Warn, parse.TraceOf(ctx)
	if !f.alone && !options.NumberRows {
		f.history.collisions.origins = map[uint64]origin{}
	}
	if len(inputs) > 0 {
		if err := f.openNext(); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return f, nil
}

func (f *File) openNext() error {
	in := f.waiting[0]
	f.waiting = f.waiting[1:]
	reader := &meteredReader{ctx: f.ctx, r: in.reader, read: &f.read}
	var r io.Reader = reader
	if in.reader == nil {
		file, err := os.Open(in.name)
		if err != nil {
			return err
		}
		reader.r, f.closer = file, file
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			r = &meteredFile{meteredReader: reader, file: file, size: info.Size()}
		}
	}
	source, err := parse.Open(in.name, r, f.formatOptions(in.name))
	if err != nil {
		return fmt.Errorf("%s: %w", in.name, err)
	}
	prefix := in.name + ", " + source.Unit
	f.current = &part{mapping: newFileMapping(&f.options, &f.notices, source), source: source, name: in.name, prefix: &prefix, history: &f.history}
	unseen, err := f.current.begin(f.alone)
	if err != nil {
		return err
	}
	if hint := f.current.labelHint; hint != "" && f.alone && source.Tabular {
		f.notices.warn("%s", hint)
	} else if hint != "" && source.Tabular {
		f.notices.say("%s", hint)
	} else {
		f.labelHint = cmp.Or(f.labelHint, hint)
	}
	if f.trace != nil && (!f.current.labelsOnly || !source.Tabular) {
		f.trace.File(in.name, source)
	}
	for _, field := range f.current.namedFields() {
		if !slices.ContainsFunc(unseen, func(u namedField) bool { return u.name == field.name }) {
			f.seen = append(f.seen, field.name)
		}
	}
	f.unseen = slices.DeleteFunc(append(f.unseen, unseen...), func(u namedField) bool { return slices.Contains(f.seen, u.name) })
	return nil
}

func (f *File) formatOptions(name string) parse.Options {
	o := &f.options
	options := parse.Options{
		Limits: parse.Limits(o.Limits), Encoding: o.Encoding, Sheet: o.Sheet, Columns: o.Columns, Verbatim: f.trace != nil,
		Usual:  slices.Concat([]string{"id", "label", "vector", "edges", "review_text", "review text"}, textNames),
		Notice: func(message string) { f.notices.say("%s: %s", name, message) },
	}
	for _, field := range newMapping(o, nil).namedFields() {
		options.Given = append(options.Given, field.name)
	}
	if slices.Contains([]string{"json", "text", "csv", "tsv"}, o.Format) {
		options.Format = o.Format
	}
	if o.Delimiter != "" {
		options.Delimiter = o.Delimiter[0]
	}
	return options
}

// Next returns the next limit events, or fewer at the end or before an error.
// After the last it returns [io.EOF]. A bad record gives a [*RecordError],
// unless Options.SkipBad is set. Any error is final.
func (f *File) Next(limit int) ([]Event, error) {
	limit = max(limit, 1)
	for len(f.ready) < limit && f.err == nil {
		f.err = f.readMore(limit)
	}
	if len(f.ready) == 0 {
		return nil, f.err
	}
	n := min(limit, len(f.ready))
	events := f.ready[:n:n]
	f.ready, f.returned, f.places = f.ready[n:], f.places[:n:n], f.places[n:]
	return events, nil
}

// Places returns a function that names the file and line of each event that the
// last call of Next returned. It stays valid after later calls.
func (f *File) Places() func(i int) string {
	places := f.returned
	return func(i int) string { return places[i].String() }
}

func (f *File) readMore(limit int) error {
	if err := f.ctx.Err(); err != nil {
		return err
	}
	if f.current == nil {
		if len(f.waiting) == 0 {
			return f.finish()
		}
		return f.openNext()
	}
	rows, err := f.current.read()
	if errors.Is(err, io.EOF) {
		return f.closeCurrent()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.current.name, err)
	}
	if cap(f.ready)-len(f.ready) < len(rows) {
		// Growing by small steps would copy a large batch many times.
		room := len(rows) + min(limit-len(f.ready), 32*len(rows))
		f.ready, f.places = slices.Grow(f.ready, room), slices.Grow(f.places, room)
	}
	for i := range rows {
		var row *parse.Value
		before := len(f.ready)
		if f.ready, row, err = f.current.appendRow(f.ready, &rows[i]); err != nil {
			if err := f.refuse(&rows[i], err); err != nil {
				return err
			}
		}
		if f.trace != nil {
			if err := f.traceRow(&rows[i], f.ready[before:]); err != nil {
				return err
			}
		}
		for len(f.places) < len(f.ready) {
			f.places = append(f.places, place{f.current.prefix, rows[i].Line})
		}
		if len(f.unseen) > 0 {
			f.markSeen(row)
		}
	}
	return nil
}

func (f *File) traceRow(row *parse.Row, events []Event) error {
	var id string
	var content uint64
	if len(events) > 0 {
		id, content = events[len(events)-1].ID, contentHash(&events[len(events)-1])
	}
	// A JSON file that starts with labels may go on with records.
	if f.current.labelsOnly && content == 0 {
		return nil
	}
	return f.trace.Row(row.Fields, id, content)
}

// markSeen notes the named fields that row has.
func (f *File) markSeen(row *parse.Value) {
	f.unseen = slices.DeleteFunc(f.unseen, func(u namedField) bool {
		if row.Find(u.name) == nil {
			return false
		}
		f.seen = append(f.seen, u.name)
		return true
	})
}

func (f *File) refuse(row *parse.Row, err error) error {
	const reported = 10
	bad := &RecordError{Where: place{f.current.prefix, row.Line}.String(), Err: err}
	if !f.options.SkipBad {
		bad.Err = fmt.Errorf("%w (--skip-bad reads on past bad records)", bad.Err)
		return bad
	}
	if f.skipped++; f.skipped <= reported {
		f.notices.say("skipped %v", bad)
	}
	return nil
}

func (f *File) finish() error {
	if len(f.unseen) > 0 {
		return optionsError{noSuchField(f.unseen[0].flag, f.unseen[0].name, f.unseen[0].among)}
	}
	f.history.report(&f.notices)
	newMapping(&f.options, &f.notices).warnOfMarkers(f.history.labels)
	if f.labelHint != "" && len(f.history.labels) == 0 {
		f.notices.warn("%s", f.labelHint)
	}
	if f.skipped > 0 {
		f.notices.say("skipped %d bad record(s) in all", f.skipped)
	}
	if n := f.notices.repaired.Load(); n > 0 {
		f.notices.say("repaired invalid UTF-8 in %d value(s)", n)
	}
	return io.EOF
}

// Progress returns how many bytes have been read, as they are on disk, and how
// many there are, or 0 if that is unknown.
func (f *File) Progress() (read, total int64) {
	if f.total > 0 {
		return min(f.read.Load(), f.total), f.total
	}
	return f.read.Load(), 0
}

// Close closes the file that is being read.
func (f *File) Close() error {
	f.ready, f.err = nil, fs.ErrClosed
	return f.closeCurrent()
}

func (f *File) closeCurrent() (err error) {
	if f.current != nil {
		f.current.source.Close()
	}
	if f.closer != nil {
		err = f.closer.Close()
	}
	f.current, f.closer = nil, nil
	return err
}
