// Package settings fills the flags that a command line left out from DYNLP_*
// variables and then from a YAML file, so that a setting is declared once, as a
// flag, and has the same name in all three places. A flag beats a variable, which
// beats the file, and no message shows the value of a secret.
//
// Viper and koanf would do the merging, which is the small part. They parse values
// into types before a flag sees them, so the group 007 loses its zeros, and they
// keep no line numbers for naming a mistyped key. That is why this loader stays.
package settings

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/base/spelling"
)

const prefix = "DYNLP_"

// Variable returns the environment variable that stands for a flag.
func Variable(flag string) string {
	return prefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// FromEnvironment sets each flag that is not set yet from its variable. An empty
// variable counts as unset, and commas part the values of a repeatable flag.
func FromEnvironment(flags *pflag.FlagSet, environ []string) error {
	values := variables(environ)
	var errs []error
	flags.VisitAll(func(f *pflag.Flag) {
		name := Variable(f.Name)
		value := values[name]
		if f.Changed || value == "" || f.Name == "help" {
			return
		}
		items := []string{value}
		if f.Value.Type() == "stringArray" && !holdsOneName(f, flags, values) {
			items = strings.Split(value, ",")
			for i := range items {
				items[i] = strings.TrimSpace(items[i])
			}
		}
		if err := set(f, items); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
	})
	return errors.Join(errs...)
}

// holdsOneName reports whether a repeatable flag takes one name here, which may then have a comma.
func holdsOneName(f *pflag.Flag, flags *pflag.FlagSet, values map[string]string) bool {
	multiLabel, _ := flags.GetBool("multi-label")
	byVariable, _ := strconv.ParseBool(values[Variable("multi-label")])
	return f.Name == "label-field" && !multiLabel && !byVariable
}

// Misspelt describes the DYNLP_* variables that name no flag but come close to
// one. Others pass in silence: Kubernetes makes up several for a Service named dynlp.
func Misspelt(environ, known []string) (warnings []string) {
	for name := range variables(environ) {
		key := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(name, prefix), "_", "-"))
		if near, edits := spelling.Nearest(key, known); near != "" && edits > 0 && edits <= 1+len(key)/8 {
			warnings = append(warnings, fmt.Sprintf("%s is not a setting and has no effect; did you mean %s?", name, Variable(near)))
		}
	}
	slices.Sort(warnings)
	return warnings
}

func variables(environ []string) map[string]string {
	values := map[string]string{}
	for _, entry := range environ {
		if name, value, _ := strings.Cut(entry, "="); strings.HasPrefix(name, prefix) {
			// An env file saved on Windows leaves a carriage return on every value.
			values[name] = strings.TrimRight(value, "\r\n")
		}
	}
	return values
}

// Repeatable reports whether a flag collects the values of all its uses.
func Repeatable(f *pflag.Flag) bool {
	_, ok := f.Value.(pflag.SliceValue)
	return ok || takesPairs(f)
}

func takesPairs(f *pflag.Flag) bool {
	kind := f.Value.Type()
	return strings.HasPrefix(kind, "stringTo") || strings.Contains(kind, "=")
}

// Secret reports whether a flag's value must stay out of messages.
func Secret(flag string) bool {
	return slices.ContainsFunc(strings.Split(flag, "-"), func(word string) bool {
		return word == "password" || word == "secret" || word == "token" || word == "passphrase"
	})
}

func set(f *pflag.Flag, items []string) error {
	for _, item := range items {
		if f.Value.Type() == "bool" {
			item = spellBool(item)
		}
		if err := f.Value.Set(item); err != nil {
			return Invalid(f, item, err)
		}
	}
	f.Changed = true
	return nil
}

func spellBool(word string) string {
	switch word = strings.ToLower(strings.TrimSpace(word)); word {
	case "yes", "on":
		return "true"
	case "no", "off":
		return "false"
	}
	return word
}

// Invalid words the refusal of a value by a flag, without the value if it is secret.
func Invalid(f *pflag.Flag, value string, cause error) error {
	kind := f.Value.Type()
	var number *strconv.NumError
	switch {
	case Secret(f.Name):
		return errors.New("the value is not valid")
	case kind == "duration":
		return fmt.Errorf("%q is not a length of time; give a unit, as in 500ms, 30s or 2h", value)
	case !errors.As(cause, &number):
		return fmt.Errorf("%q is not valid: %w", value, cause)
	case kind == "bool":
		return fmt.Errorf("%q is neither true nor false", value)
	case errors.Is(number.Err, strconv.ErrRange):
		return fmt.Errorf("%s is out of range", value)
	case strings.Contains(kind, "int"):
		return fmt.Errorf("%q is not a whole number", value)
	}
	return fmt.Errorf("%q is not a number; write one as in 0.5 or 1e-3", value)
}
