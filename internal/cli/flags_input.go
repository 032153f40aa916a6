package cli

import (
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/ingest"
)

// addRecordFlags adds the flags that files and topics share, once.
func addRecordFlags(parent *pflag.FlagSet, o *ingest.Options) {
	if parent.Lookup("id-field") != nil {
		return
	}
	fs := section(parent, "Records")
	fs.StringVar(&o.IDField, "id-field", o.IDField, "`field` or dotted path of the id (default: the message key, else id)")
	fs.StringArrayVar(&o.TextFields, "text-field", o.TextFields, "`field` of the text; repeat it to join several (default: the one that is plain to see)")
	fs.StringArrayVar(&o.LabelFields, "label-field", o.LabelFields, "`field` of the given label; under --multi-label, repeat it to name a 0/1 field for each class (default: label)")
	fs.BoolVar(&o.MultiLabel, "multi-label", o.MultiLabel, "a record has any number of labels, and each class is its own yes or no")
	fs.StringVar(&o.VectorField, "vector-field", o.VectorField, "`field` of a record's own embedding (default: vector)")
	fs.StringVar(&o.RatingField, "rating-field", o.RatingField, "`field` of a rating that stands for the label positive or negative")
	fs.Float64Var(&o.RatingThreshold, "rating-threshold", o.RatingThreshold, "the lowest `rating` that is positive")
	choiceVar(fs.FlagSet, &o.Format, "format", "how records are written; avro, protobuf and debezium are for topics, csv and tsv for files",
		"auto", "json", "text", "avro", "protobuf", "debezium", "csv", "tsv")
	fs.done()

	l := &o.Limits
	fs = section(parent, "Input limits")
	fs.IntVar(&l.RecordBytes, "max-record-bytes", l.RecordBytes, "refuse a message, line or row of more `bytes`")
	fs.IntVar(&l.Nesting, "max-nesting", l.Nesting, "refuse a record that is nested to a greater `depth`")
	fs.IntVar(&l.Vector, "max-vector", l.Vector, "refuse a vector of a greater `length`")
	fs.IntVar(&l.Edges, "max-edges", l.Edges, "refuse a record with a greater `number` of edges")
	fs.done()
}

func addFileInputFlags(parent *pflag.FlagSet, o *ingest.Options) {
	addRecordFlags(parent, o)
	fs := section(parent, "Input files")
	fs.StringVar(&o.Encoding, "encoding", o.Encoding, "code `page` of a text file that is not Unicode, such as windows-1251")
	fs.StringVar(&o.Delimiter, "delimiter", o.Delimiter, "the `character` between cells, or tab (default: as the header shows)")
	fs.StringVar(&o.Sheet, "sheet", o.Sheet, "`name` of the sheet of a workbook (default: the visible one whose header has the most known names)")
	fs.StringSliceVar(&o.Missing, "missing", o.Missing, "`words` or numbers that stand for no label, in any file; they replace the defaults, which are for CSV, TSV and xlsx")
	fs.StringSliceVar(&o.Columns, "columns", o.Columns, "`names` of the columns of a table that has no header")
	fs.IntVar(&o.SkipRows, "skip-rows", o.SkipRows, "pass over this many `rows` under the header")
	fs.BoolVar(&o.NumberRows, "number-rows", o.NumberRows, "use the rows' numbers as ids, from 1 and on across files, whatever columns there are")
	fs.BoolVar(&o.SkipBad, "skip-bad", o.SkipBad, "report a bad record and read on")
	fs.Int64Var(&o.Limits.UnpackedBytes, "max-unpacked-bytes", o.Limits.UnpackedBytes, "refuse a file that unpacks to more `bytes` (default: 128 MiB or 200 times its size, whichever is more)")
	fs.done()
}

func addTopicInputFlags(parent *pflag.FlagSet, o *ingest.Options) {
	addRecordFlags(parent, o)
	fs := section(parent, "Records")
	choiceVar(fs.FlagSet, &o.KeyFormat, "key-format", "how message keys are written", "auto", "string", "json", "integer", "uuid", "registry")
	fs.done()

	r := &o.Registry
	fs = section(parent, "Schema registry")
	fs.StringVar(&r.URL, "schema-registry", r.URL, "`URL` of the schema registry, or several with commas between")
	fs.StringVar(&r.User, "schema-registry-user", r.User, "user `name` or API key for the registry")
	fs.StringVar(&r.Password, "schema-registry-password", r.Password, "`password` or API secret for the registry")
	fs.StringVar(&r.Token, "schema-registry-token", r.Token, "bearer `token` for the registry")
	fs.StringVar(&r.CAFile, "schema-registry-ca", r.CAFile, "PEM `file` of the authorities to trust for the registry")
	fs.StringVar(&r.CertFile, "schema-registry-cert", r.CertFile, "PEM `file` of a client certificate for the registry")
	fs.StringVar(&r.KeyFile, "schema-registry-key", r.KeyFile, "PEM `file` of that certificate's key")
	fs.done()
}
