package cli

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/sink"
)

// output is --out and --out-format.
type output struct {
	path, format string
	file         *outfile.File
}

func (o *output) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.path, "out", "", "write the labels to this `file` (.jsonl, .csv, .tsv, .parquet, .arrow or .xlsx) instead of standard output")
	choiceVar(flags, &o.format, "out-format", "the format of the labels, whatever the extension; json is one array (default: by the extension, else jsonl)",
		"jsonl", "json", "csv", "tsv", "parquet", "arrow", "xlsx")
}

func (o *output) isStdout() bool { return o.path == "" || o.path == "-" }

// create settles the format and opens the file.
func (o *output) create(a *app) (err error) {
	if o.format == "" {
		if o.format = outfile.FormatOf(o.path); o.format == "" {
			return usagef("--out: %s has no extension that can be written: use .jsonl, .csv, .tsv, .parquet, .arrow or .xlsx, or name the format with --out-format", o.path)
		}
		if extension, _ := outfile.Extensions(o.path); extension == ".json" {
			a.log.Info().Msgf("%s gets JSON Lines, one object to a line; for one array, pass --out-format json", o.path)
		}
	}
	if !o.isStdout() {
		o.file, err = outfile.Create(o.path)
		return creationError("out", err)
	}
	if columns(a.stdout) > 0 && (o.format == "parquet" || o.format == "arrow" || o.format == "xlsx") {
		return usagef("--out-format %s is binary, and standard output is a terminal: name a file with --out", o.format)
	}
	o.file = outfile.Wrap(a.stdout)
	return nil
}

// writeLabels completes the file with the labels that each passes to write.
func (o *output) writeLabels(each func(write func(sink.Change) error) error) error {
	w, err := sink.NewFormatWriter(o.file, o.format)
	if err == nil {
		err = each(w.Write)
	}
	if err == nil {
		err = w.Close()
	}
	return o.file.Commit(err)
}

func (o *output) discard() {
	if o.file != nil {
		o.file.Discard()
	}
}

func creationError(flag string, err error) error {
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

// addOutputFormatFlag is for topics what --out-format is for files.
func addOutputFormatFlag(fs *pflag.FlagSet, o *sink.EncoderOptions) {
	o.Format = "json"
	choiceVar(fs, &o.Format, "output-format", "how output messages are written; the last two need --schema-registry", "json", "avro", "protobuf")
}
