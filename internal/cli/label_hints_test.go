package cli

import (
	"regexp"
	"strings"
	"testing"
)

// Each case runs a command, does what its hint says, and must then have two given labels and two inferred.
func TestHintsCanBeFollowed(t *testing.T) {
	rows := func(format string, ids ...string) (text string) {
		for i, row := range [][2]string{{"the kettle boils very fast", "good"}, {"the lid leaks a lot", "bad"}, {"it boils fast again", ""}, {"its lid leaks again", ""}} {
			id := string(rune('1' + i))
			if len(ids) > 0 {
				id = ids[i]
			}
			text += strings.NewReplacer("ID", id, "TEXT", row[0], "LABEL", row[1]).Replace(format) + "\n"
		}
		return text
	}
	const header = "id,text,label\n"
	table := header + rows("ID,TEXT,LABEL")
	lines := strings.SplitAfter(rows("ID,TEXT,LABEL", "0", "1", "0", "1"), "\n")
	for name, c := range map[string]struct {
		files, flags []string
		// hint finds the flag to add.
		hint string
	}{
		"marker":           {[]string{strings.ReplaceAll(table, ",\n", ",?\n")}, nil, `pass (--missing=\S+)`},
		"marker beside NA": {[]string{strings.Replace(strings.Replace(table, ",\n", ",NA\n", 1), ",\n", ",-1.0\n", 1)}, nil, `no label, pass (--missing=\S+)`},
		"displaced word":   {[]string{strings.Replace(strings.Replace(table, ",\n", ",NA\n", 1), ",\n", ",-1\n", 1)}, []string{"--missing=-1"}, `default words.*pass (--missing=\S+)`},
		"marker in JSON":   {[]string{strings.ReplaceAll(rows(`{"text":"TEXT","label":"LABEL"}`), `""`, "-1")}, nil, `pass (--missing=\S+)`},
		"a class named NA": {[]string{strings.Replace(table, "bad", "NA", 1)}, nil, `pass (--missing=\S+)`},
		"sheet error":      {[]string{strings.ReplaceAll(table, ",\n", ",#REF!\n")}, nil, `pass (--missing=\S+)`},
		"rounded ids":      {[]string{header + rows("5.7E+17,TEXT,LABEL")}, nil, `pass (--number-rows)`},
		"float ids":        {[]string{rows(`{"id":5.7e17,"text":"TEXT","label":"LABEL"}`)}, nil, `pass (--number-rows)`},
		"repeated ids":     {[]string{header + rows("7,TEXT,LABEL")}, nil, `pass (--number-rows)`},
		"colliding ids":    {[]string{header + lines[0] + lines[1], header + lines[2] + lines[3]}, []string{"--id-field=id"}, `pass (--number-rows)`},
		"no header":        {[]string{rows("ID,LABEL,TEXT")}, nil, `(--columns [\w,]+)`},
		"no header, wordy": {[]string{rows("TEXT,LABEL")}, nil, `(--columns [\w,]+)`},
		"form":             {[]string{"Sent,How do you like it?,Our verdict\n" + rows("2026-01-0ID,TEXT,LABEL")}, nil, `pass (--label-field '.*')`},
		"form, no dates":   {[]string{"How do you like it?,Verdict\n" + rows("TEXT,LABEL")}, nil, `pass (--label-field \w+)`},
		"nested label":     {[]string{rows(`{"text":"TEXT","meta":{"kind":"LABEL"}}`)}, nil, `pass (--label-field \S+)`},
		"ids elsewhere":    {[]string{"text,ticket,label\n" + rows("TEXT,tID,LABEL")}, nil, `pass (--id-field \S+)`},
	} {
		t.Run(name, func(t *testing.T) {
			args := append([]string{"label", "--log-format=text"}, c.flags...)
			for _, content := range c.files {
				args = append(args, tempFile(t, "input", content))
			}
			first := runDynlp(t, args...)
			hint := regexp.MustCompile(c.hint).FindStringSubmatch(first.stderr)
			if hint == nil {
				t.Fatalf("no hint like %s in:\n%s", c.hint, first.stderr)
			}
			args = append(args, strings.SplitN(strings.ReplaceAll(hint[1], "'", ""), " ", 2)...)
			runDynlp(t, args...).expect(t, exitSuccess, "4 records", "given=2", "inferred=2")
		})
	}
}
