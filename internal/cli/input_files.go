package cli

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
)

// openFiles opens the FILE... arguments. It gives up when ctx ends, even while
// it waits for the first line of standard input.
func (a *app) openFiles(ctx context.Context, paths []string, options ingest.Options) (*ingest.File, error) {
	if options.Notice == nil {
		options.Notice, options.Warn = a.notice, a.warn
	}
	var file *ingest.File
	err := untilInterrupted(ctx, func() (err error) {
		if len(paths) == 1 && paths[0] == "-" {
			file, err = ingest.OpenReader(ctx, "standard input", a.stdin, options)
		} else {
			file, err = ingest.OpenAll(ctx, paths, options)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return file, nil
}

// warn logs what is probably a mistake.
func (a *app) warn(message string) { a.log.Warn().Msg(message) }

// errStillRunning says that work was left running, so what it uses must stay open until the process ends.
var errStillRunning = errors.Join(context.Canceled)

// untilInterrupted returns what work returns, or errStillRunning soon after ctx
// ends. A window cannot be stopped halfway, and a large one takes many seconds.
func untilInterrupted(ctx context.Context, work func() error) error {
	const grace = 200 * time.Millisecond
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(grace):
		return errStillRunning
	}
}

// maxRecords is --max-records.
type maxRecords int

func (m *maxRecords) addFlag(parent *pflag.FlagSet) {
	flags := section(parent, "Input limits")
	flags.IntVar((*int)(m), "max-records", 0, "refuse input with a greater `number` of live records (default: what the machine's or the container's memory can hold)")
	flags.done()
}

// check returns the limit, after reading ahead in files that can be read twice to see if they pass it.
func (m maxRecords) check(ctx context.Context, paths []string, options ingest.Options) (capacity.Limit, error) {
	limit := capacity.Limit{Records: int(m), Memory: capacity.Memory()}
	if m < 0 {
		return limit, usagef("--max-records is %d, and cannot be negative", m)
	}
	if slices.ContainsFunc(paths, func(path string) bool { return !isRegular(path) }) {
		return limit, nil
	}
	return limit, untilInterrupted(ctx, func() error {
		file, err := ingest.OpenAll(ctx, paths, options)
		if err != nil {
			return nil // The next opening reports it, after its notices.
		}
		return capacity.Check(file, limit)
	})
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.Mode().IsRegular()
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
