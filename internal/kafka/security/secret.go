// Package security turns TLS and SASL settings into what a connection to Kafka needs.
//
// No error that it returns holds a secret, so the words of libraries and servers are left out
// wherever they could quote one. An error is final unless it is [ErrUnavailable]. Tokens, tickets
// and temporary keys are renewed before they end, and the user's files are only ever read.
package security

import (
	"fmt"
	"os"
	"strings"
)

// Secret is a string that does not show when printed or encoded. It is also a pflag.Value.
type Secret string

func (s Secret) String() string {
	if s == "" {
		return ""
	}
	return "[hidden]"
}

// GoString hides the secret from %#v.
func (s Secret) GoString() string { return s.String() }

// MarshalText hides the secret from JSON and YAML.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Set takes the secret from a flag.
func (s *Secret) Set(value string) error {
	*s = Secret(value)
	return nil
}

// Type names the flag's value in the help.
func (*Secret) Type() string { return "secret" }

// reveal returns the secret given with flag, or in the file given with flag-file.
func reveal(flag string, secret Secret, file string) (string, error) {
	if file == "" {
		return string(secret), nil
	}
	if secret != "" {
		return "", fmt.Errorf("give %s or %s-file, not both", flag, flag)
	}
	content, err := readFile(flag+"-file", file)
	return strings.TrimRight(string(content), "\r\n"), err
}

// readFile leaves the path out of its error, in case it is a secret given in the wrong place.
func readFile(flag, path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if failure, ok := err.(*os.PathError); ok { //nolint:errorlint // os returns it unwrapped
		return nil, fmt.Errorf("cannot read the file given as %s: %w", flag, failure.Err)
	}
	return content, err
}
