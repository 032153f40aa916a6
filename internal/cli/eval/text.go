package eval

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dynlp/dynlp/internal/cli/progress"
)

// widestConfusion is the most classes whose matrix fits a terminal.
const widestConfusion = 12

// Text returns the report for a person to read.
func (r *Report) Text() string {
	var out strings.Builder
	seeds := len(r.Model.MacroF1.Seeds)
	fmt.Fprintf(&out, "%s records, %s with a label. Shown %s labels, scored on the other %s",
		progress.Count(r.Records), progress.Count(r.Labels), progress.Count(r.Shown), progress.Count(r.Labels-r.Shown))
	if seeds > 1 {
		fmt.Fprintf(&out, ".\nFigures are in percent: the mean ± the standard deviation of %d random draws", seeds)
	}
	out.WriteString(".\n")

	rows := [][]string{{"", "accuracy", "macro-F1"}}
	for _, m := range r.methods(r.Point) {
		rows = append(rows, []string{m.name, m.scores.Accuracy.text(), m.scores.MacroF1.text()})
	}
	writeTable(&out, rows)
	fmt.Fprintf(&out, "\nConfidence is off by %.3f on average (expected calibration error, ten bins).\n", r.CalibrationError.Mean)

	rows = [][]string{{"class", "records", "precision", "recall", "F1"}}
	for _, c := range r.Classes {
		rows = append(rows, []string{shorten(c.Name), progress.Count(c.Records), decimal(c.Precision), decimal(c.Recall), decimal(c.F1)})
	}
	writeTable(&out, rows)
	if len(r.Classes) <= widestConfusion {
		writeTable(&out, r.confusionRows(seeds))
	} else {
		out.WriteString("\nThe confusion matrix is too wide to print; --json has it.\n")
	}
	if len(r.Curve) > 1 {
		out.WriteString("\nMacro-F1 by the number of labels shown:\n")
		writeTable(&out, r.curveRows())
	}
	return out.String()
}

type method struct {
	name   string
	scores Scores
}

func (r *Report) methods(p Point) []method {
	methods := []method{{r.ModelName + " model", p.Model}}
	if p.Prior != nil {
		methods = append(methods, method{"prior alone", *p.Prior})
	}
	return append(methods, method{"majority class", p.Majority})
}

// confusionRows gives the counts per draw.
func (r *Report) confusionRows(seeds int) [][]string {
	rows := [][]string{{"true \\ labelled"}}
	for i, c := range r.Classes {
		rows[0] = append(rows[0], shorten(c.Name))
		row := []string{shorten(c.Name)}
		for _, n := range r.Confusion[i] {
			row = append(row, progress.Count((n+seeds/2)/seeds))
		}
		rows = append(rows, row)
	}
	rows[0] = append(rows[0], "no label")
	return rows
}

func (r *Report) curveRows() [][]string {
	rows := [][]string{{"share", "labels"}}
	for _, m := range r.methods(r.Point) {
		rows[0] = append(rows[0], m.name)
	}
	for _, p := range r.Curve {
		row := []string{r.share(p), progress.Count(p.Shown)}
		for _, m := range r.methods(p) {
			row = append(row, m.scores.MacroF1.text())
		}
		rows = append(rows, row)
	}
	return rows
}

// share returns the share of the labels that was really shown.
func (r *Report) share(p Point) string {
	share := percent(p.Shown, r.Labels)
	if share >= 10 {
		return fmt.Sprintf("%.0f%%", share)
	}
	return strconv.FormatFloat(share, 'g', 2, 64) + "%"
}

// writeTable aligns the first column to the left, and the others to the right.
func writeTable(out *strings.Builder, rows [][]string) {
	width := 0
	for _, row := range rows {
		width = max(width, len([]rune(row[0])))
	}
	out.WriteByte('\n')
	table := tabwriter.NewWriter(out, 0, 0, 0, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		fmt.Fprintf(table, "%-*s\t   %s\t\n", width, row[0], strings.Join(row[1:], "\t   "))
	}
	_ = table.Flush() // A strings.Builder does not fail.
}

func (s Spread) text() string {
	if len(s.Seeds) == 1 {
		return decimal(s.Mean)
	}
	return decimal(s.Mean) + " ± " + decimal(s.Deviation)
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', 1, 64) }

// shorten makes a class name fit a cell.
func shorten(name string) string {
	const longest = 24
	runes := []rune(name)
	for i, r := range runes {
		if unicode.IsControl(r) {
			runes[i] = ' '
		}
	}
	if len(runes) > longest {
		return string(runes[:longest-1]) + "…"
	}
	return string(runes)
}
