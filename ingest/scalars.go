package ingest

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/text/width"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// Ids and labels are repeated in keys and in every output message.
const (
	maxIDBytes    = 4096
	maxLabelBytes = 1024
)

// idOf returns the id that v stands for, or nothing if v is absent or blank.
func (m *mapping) idOf(v *parse.Value) (string, error) {
	if v.IsNull() {
		return "", nil
	}
	id := v.Text
	switch v.Kind {
	case parse.String:
	case parse.Cell:
		if id = m.unguard(strings.TrimSpace(id)); isRounded(id) {
			return "", fmt.Errorf("the id %.40s was rounded by a spreadsheet and has lost digits: export the column again as text, or pass --number-rows to do without it", id)
		}
		if isSheetError(id) {
			return "", fmt.Errorf("the id is the spreadsheet error %s: mend its formula, or pass --number-rows to do without ids", id)
		}
		if whole, ok := strings.CutSuffix(id, ".0"); ok && isDigits(whole) {
			id = whole
		}
	case parse.Number:
		if isNaN(id) {
			return "", nil
		}
		if x, _ := strconv.ParseFloat(id, 64); strings.ContainsAny(id, "eEiI") && math.Abs(x) >= 1<<24 {
			return "", fmt.Errorf("the id %.40s is a floating-point number and may have lost digits: write it as an integer or a string%s", id, m.orNumberRows())
		}
		id = plainNumber(id)
	case parse.Bytes:
		id = binaryID(id)
	default:
		return "", fmt.Errorf("the id is %s, and must be a string or a number: name another field with --id-field", v.Kind)
	}
	return m.checkedID(id)
}

func (m *mapping) orNumberRows() string {
	if m.inFile {
		return ", or pass --number-rows to do without it"
	}
	return ""
}

func (m *mapping) checkedID(id string) (string, error) {
	if len(id) > maxIDBytes {
		return "", fmt.Errorf("the id %.40q… is longer than %d bytes: name a field that holds ids with --id-field", id, maxIDBytes)
	}
	return m.repair(id), nil
}

// isRounded recognises a number as Excel shortens it: 1.23457E+17.
func isRounded(s string) bool {
	mantissa, exponent, ok := strings.Cut(s, "E+")
	return ok && len(exponent) == 2 && isDigits(exponent) && strings.Trim(mantissa, "0123456789.,") == "" && mantissa != ""
}

func isSheetError(s string) bool {
	return slices.Contains([]string{"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}, s)
}

func isDigits(s string) bool {
	return s != "" && strings.Trim(s, "0123456789") == ""
}

func isNaN(s string) bool { return strings.EqualFold(s, "nan") }

// plainNumber spells equal numbers alike: 4.0 and 4e0 are 4. An integer keeps every digit.
func plainNumber(s string) string {
	if strings.ContainsAny(s, "eE") {
		if x, err := strconv.ParseFloat(s, 64); err == nil {
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	} else if strings.Contains(s, ".") {
		return strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
	}
	return s
}

// binaryID spells bytes as the text that they are, else as a UUID, else in hexadecimal.
func binaryID(b string) string {
	switch {
	case isPrintable(b):
		return b
	case len(b) == len(uuid.UUID{}):
		return uuid.UUID([]byte(b)).String()
	}
	return hex.EncodeToString([]byte(b))
}

func isPrintable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

// ratingOf returns the label that the rating v stands for, or nothing.
func (m *mapping) ratingOf(v *parse.Value) (string, error) {
	if v.IsNull() || v.Implicit {
		return "", nil
	}
	if v.Kind != parse.Number && v.Kind != parse.String && v.Kind != parse.Cell {
		return "", fmt.Errorf("the rating is %s, and must be a number: check --rating-field", v.Kind)
	}
	text := strings.TrimSpace(width.Fold.String(v.Text))
	if text == "" || isNaN(text) || m.isMissing(text) {
		return "", nil
	}
	if whole, fraction, comma := strings.Cut(text, ","); comma && len(fraction) == 3 && isDigits(fraction) && isDigits(whole) && whole != "0" {
		return "", fmt.Errorf("the rating %.40q may be thousands or a decimal: write it with a decimal point or without the comma", text)
	}
	rating, err := strconv.ParseFloat(strings.Replace(strings.Replace(text, ",", ".", 1), "−", "-", 1), 64)
	switch {
	case err != nil && strings.HasSuffix(text, "="):
		return "", fmt.Errorf("the rating %.40q is a decimal in base64: set decimal.handling.mode=string on the connector, or turn its schemas on", text)
	case err != nil || math.IsInf(rating, 0) || math.IsNaN(rating):
		return "", fmt.Errorf("the rating %.40q is no number: write it like 4, 4.5 or 4,5, or use --label-field for words", text)
	case rating >= m.options.RatingThreshold:
		return "positive", nil
	}
	return "negative", nil
}

// isDeleted reads the mark of a deletion.
func isDeleted(v *parse.Value) (bool, error) {
	if v.IsNull() {
		return false, nil
	}
	if v.Kind <= parse.Cell {
		switch cellLabel(strings.ToLower(strings.TrimSpace(v.Text))) {
		case "true", "t", "yes", "y", "1":
			return true, nil
		case "false", "f", "no", "n", "0", "", "nan", "na", "null":
			return false, nil
		}
	}
	return false, fmt.Errorf("the field %q must be true or false, and is %s %.40q", v.Name, v.Kind, v.Text)
}
