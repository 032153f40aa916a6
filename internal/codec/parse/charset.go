package parse

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Charset returns the encoding with this name, as browsers, IANA or Python spell it.
func Charset(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	if alias, ok := map[string]string{
		"utf-8-sig": "utf-8", "mac-roman": "macintosh", "mac_roman": "macintosh", "macroman": "macintosh",
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
	}[name]; ok {
		name = alias
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(name, "_", "-")} {
		if e, err := htmlindex.Get(spelling); err == nil {
			return e, nil
		}
		if e, err := ianaindex.IANA.Encoding(spelling); err == nil && e != nil {
			return e, nil
		}
	}
	return nil, fmt.Errorf("--encoding %q is unknown: use a name such as windows-1252, windows-1251, shift_jis, gbk or utf-16le", name)
}

// The longer marks come first: that of UTF-32LE starts with that of UTF-16LE.
var byteOrderMarks = []struct {
	mark    string
	charset encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xef\xbb\xbf", unicode.UTF8},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// toUTF8 decodes r by its byte-order mark, else by the named encoding, else by its looks.
func toUTF8(r *bufio.Reader, name string) (io.Reader, error) {
	head, err := r.Peek(r.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	charset, err := sniffCharset(head, name)
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(bom.mark)) {
			charset = bom.charset
			_, err = r.Discard(len(bom.mark))
			break
		}
	}
	if err != nil || charset == unicode.UTF8 {
		return r, err // UTF-8 is repaired field by field, where it can be counted
	}
	return charset.NewDecoder().Reader(r), nil
}

func sniffCharset(head []byte, name string) (encoding.Encoding, error) {
	if name != "" {
		return Charset(name)
	}
	// In UTF-16 the delimiters and line ends put zeros on one side.
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(head) / 50; {
	case zeros[1] > many && zeros[1] > 4*zeros[0]+2:
		return utf16LE, nil
	case zeros[0] > many && zeros[0] > 4*zeros[1]+2:
		return utf16BE, nil
	case zeros[0]+zeros[1] > many+2 && zeros[0]+zeros[1] < len(head):
		return nil, errors.New("it is binary, or in an encoding that --encoding must name; the formats read are CSV, TSV, JSON, Parquet, Arrow and xlsx, plain or in gzip or zstd")
	case otherScript(head):
		return nil, errors.New("it is neither UTF-8 nor Western text: name its code page with --encoding, such as windows-1251, shift_jis or gbk")
	}
	return unicode.UTF8, nil
}

// otherScript reports whether text is in a code page that Repair would garble.
// In Western text the bytes above ASCII stand alone; in other scripts they come in runs.
func otherScript(text []byte) bool {
	var high, invalid, inRuns int
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if r >= utf8.RuneSelf {
			high += size
		}
		if r == utf8.RuneError && size == 1 {
			invalid++
			if i > 0 && text[i-1] >= utf8.RuneSelf || i+1 < len(text) && text[i+1] >= utf8.RuneSelf {
				inRuns++
			}
		}
		i += size
	}
	return invalid >= 16 && 4*invalid > high && 3*inRuns > 2*invalid && 20*high > len(text)
}

// Repair returns s as valid UTF-8, and whether it had to change. An invalid byte
// is read as Windows-1252, which it most often is. Unlike U+FFFD, that also keeps
// different ids different.
func Repair(s string) (string, bool) {
	if utf8.ValidString(s) {
		return s, false
	}
	var b strings.Builder
	b.Grow(len(s) + 8)
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			if r = charmap.Windows1252.DecodeByte(s[0]); r == utf8.RuneError {
				r = rune(s[0])
			}
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String(), true
}
