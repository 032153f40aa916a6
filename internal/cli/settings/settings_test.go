package settings

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

type values struct {
	Group, Password string
	K               int
	Exact           bool
	Window          time.Duration
	Fields          []string
	Weights         map[string]int
}

var known = []string{"group", "sasl-password", "k", "exact", "window", "text-field", "weights", "brokers"}

func load(t *testing.T, args, environ []string, file string) (values, error) {
	t.Helper()
	var v values
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.StringVar(&v.Group, "group", "", "")
	flags.StringVar(&v.Password, "sasl-password", "", "")
	flags.IntVar(&v.K, "k", 0, "")
	flags.BoolVar(&v.Exact, "exact", false, "")
	flags.DurationVar(&v.Window, "window", 0, "")
	flags.StringArrayVar(&v.Fields, "text-field", nil, "")
	flags.StringToIntVar(&v.Weights, "weights", nil, "")
	path := filepath.Join(t.TempDir(), "dynlp.yaml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	if err := FromEnvironment(flags, environ); err != nil {
		return v, err
	}
	err := FromFile(flags, path, known)
	return v, err
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	got, err := load(t,
		[]string{"--k=1"},
		[]string{"DYNLP_K=2", "DYNLP_TEXT_FIELD=title, body\r", "DYNLP_GROUP="},
		"k: 3\ntext-field: [summary]\ngroup: 007\nexact: yes\nweights: {a: 1, b: 2}\nbrokers: another command's\n")
	want := values{K: 1, Fields: []string{"title", "body"}, Group: "007", Exact: true, Weights: map[string]int{"a": 1, "b": 2}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestFileAsEditorsSaveIt(t *testing.T) {
	const plain = "group: café\ntext-field:\n  - title\n  - body\n"
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(plain)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, file := range map[string]string{
		"BOM":               "\ufeff" + plain,
		"CRLF":              strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(plain, "\n", "\r"),
		"tabs":              strings.ReplaceAll(plain, "  ", "\t"),
		"no-break spaces":   strings.ReplaceAll(plain, " ", "\u00a0"),
		"curly quotes":      strings.ReplaceAll(plain, "café", "“café”"),
		"document markers":  "---\n" + plain + "---\n",
		"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16, no BOM":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16 big-endian": encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"Windows-1252":      encode(charmap.Windows1252),
	} {
		got, err := load(t, nil, nil, file)
		if want := (values{Group: "café", Fields: []string{"title", "body"}}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFaultsNameTheWayForward(t *testing.T) {
	for file, want := range map[string]string{
		"k: 1\ngruop: a":         `dynlp.yaml:2: unknown key "gruop"; did you mean "group"?`,
		"Text_Field: a":          `did you mean "text-field"?`,
		"colour: red":            "the keys are the flags",
		"sasl:\n  password: a":   `write "sasl-password" at the top level`,
		"k: 1\nk: 2":             "already set on line 1",
		"k: ten":                 `k: "ten" is not a whole number`,
		"window:":                "the value is missing",
		"window: 5":              "give a unit",
		"exact: perhaps":         "neither true nor false",
		"group: [a, b]":          "expected a single value",
		"text-field: [[a], [b]]": "expected plain values",
		"k:5":                    "a space after the colon",
		"group: \"C:\\users\"":   "single quotes",
	} {
		if _, err := load(t, nil, nil, file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	if _, err := load(t, nil, []string{"DYNLP_K=x"}, ""); err == nil || !strings.HasPrefix(err.Error(), "DYNLP_K: ") {
		t.Errorf("a bad variable gave %v", err)
	}
}

func TestMistypedSecretsAreRefusedAndNotEchoed(t *testing.T) {
	for _, file := range []string{
		"sasl-password: *hunter2", "sasl-password: &hunter2", "sasl-password: !hunter2", "sasl-password: #hunter2",
		"sasl-password: {hunter2}", "sasl-password: [hunter2]", "sasl-password: @hunter2", "sasl-password=hunter2",
		"sasl-pasword: hunter2", "sasl-password=hunter2: x",
	} {
		if _, err := load(t, nil, nil, file); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", file, err)
		}
	}
}

func TestMisspeltVariables(t *testing.T) {
	got := Misspelt([]string{"DYNLP_BROKER=a", "DYNLP_BROKERS=a", "DYNLP_SERVICE_HOST=a", "DYNLP_PORT=a", "DYNLP_DATA=a", "DYNLP_BIN=a", "DYNLP_TEST_BROKERS=a"}, known)
	if want := []string{"DYNLP_BROKER is not a setting and has no effect; did you mean DYNLP_BROKERS?"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}
