package eval

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dynlp/dynlp/internal/cli/progress"
)

const (
	// widestConfusion is the most classes whose matrix fits a terminal.
	widestConfusion = 12
	// Of more than mostClasses, only the worstClasses are listed.
	mostClasses, worstClasses = 20, 10
	mostMistakes              = 10
	// A name in a column of names has longName characters at most, and one over a column of numbers shortName.
	longName, shortName = 48, 24
)

// Text returns the report for a person to read.
func (r *Report) Text() string {
	var out strings.Builder
	seeds := len(r.Model.MacroF1.Seeds)
	fmt.Fprintf(&out, "%s records, %s with a label. Shown %s labels, scored on the other %s",
		progress.Count(r.Records), progress.Count(r.Labels), progress.Count(r.Shown), progress.Count(r.Labels-r.Shown))
	if r.Each > 0 {
		fmt.Fprintf(&out, " (up to %d shown of each class)", r.Each)
	}
	if seeds > 1 {
		fmt.Fprintf(&out, ".\nFigures are in percent: the mean ± the standard deviation of %d random draws", seeds)
	}
	out.WriteString(".\n")

	rows := [][]string{{"", "accuracy", "macro-F1"}}
	if r.MultiLabel {
		rows[0] = []string{"", "whole set right", "micro-F1", "macro-F1"}
	}
	for _, m := range r.methods(r.Point) {
		row := []string{m.name, m.scores.Accuracy.text(), m.scores.MacroF1.text()}
		if r.MultiLabel {
			row = slices.Insert(row, 2, m.scores.MicroF1.text())
		}
		rows = append(rows, row)
	}
	writeTable(&out, rows)
	calibrated := "Confidence"
	if r.MultiLabel {
		calibrated = fmt.Sprint("A score of ", leastCalibrated, " or more")
	}
	fmt.Fprintf(&out, "\n%s is off by %.3f on average (expected calibration error, ten bins).\n", calibrated, r.CalibrationError.Mean)

	out.WriteString("\nWhat --min-confidence would leave labelled, and how much of that is right:\n")
	writeTable(&out, r.thresholdRows())

	classes := r.Classes
	if len(classes) > mostClasses {
		classes = slices.SortedStableFunc(slices.Values(classes), func(a, b Class) int { return cmp.Compare(a.F1, b.F1) })
		fmt.Fprintf(&out, "\nOver the %d classes, F1 runs from %.1f to %.1f, with a median of %.1f. These do worst; --json has them all:\n",
			len(classes), classes[0].F1, classes[len(classes)-1].F1, classes[len(classes)/2].F1)
		classes = classes[:worstClasses]
	}
	rows = [][]string{{"class", "records", "precision", "recall", "F1"}}
	for _, c := range classes {
		rows = append(rows, []string{shorten(c.Name, longName), progress.Count(c.Records), decimal(c.Precision), decimal(c.Recall), decimal(c.F1)})
	}
	writeTable(&out, rows)
	if len(r.Classes) <= widestConfusion && !r.MultiLabel {
		writeTable(&out, r.confusionRows(seeds))
	} else if rows := r.mistakeRows(seeds); len(rows) > 1 {
		out.WriteString("\nThe commonest mistakes, per draw; --json has the whole confusion matrix:\n")
		writeTable(&out, rows)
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
		rows[0] = append(rows[0], shorten(c.Name, shortName))
		row := []string{shorten(c.Name, shortName)}
		for _, n := range r.Confusion[i] {
			row = append(row, progress.Count((n+seeds/2)/seeds))
		}
		rows = append(rows, row)
	}
	rows[0] = append(rows[0], "no label")
	return rows
}

// thresholdRows leaves out the thresholds that withhold nothing more than the one before.
func (r *Report) thresholdRows() [][]string {
	rows := [][]string{{"threshold", "labelled", "accuracy"}}
	for i, t := range r.Thresholds {
		row := []string{fmt.Sprint(t.MinConfidence), decimal(t.Labelled), decimal(t.Accuracy)}
		if t.Labelled == 0 {
			row[2] = "-"
		}
		if i == 0 || t.Labelled != r.Thresholds[i-1].Labelled {
			rows = append(rows, row)
		}
	}
	return rows
}

// mistakeRows gives the largest counts of the confusion matrix off its diagonal.
func (r *Report) mistakeRows(seeds int) [][]string {
	type mistake struct{ actual, label, count int }
	var mistakes []mistake
	for actual, row := range r.Confusion {
		for label, count := range row[:len(r.Classes)] {
			if label != actual && 2*count >= seeds {
				mistakes = append(mistakes, mistake{actual, label, count})
			}
		}
	}
	slices.SortStableFunc(mistakes, func(a, b mistake) int { return b.count - a.count })
	rows := [][]string{{"true class -> label", "records"}}
	for _, m := range mistakes[:min(len(mistakes), mostMistakes)] {
		pair := shorten(r.Classes[m.actual].Name, longName) + " -> " + shorten(r.Classes[m.label].Name, longName)
		rows = append(rows, []string{pair, progress.Count((m.count + seeds/2) / seeds)})
	}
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

// share returns the share of the labels that was really shown, or the number for each class.
func (r *Report) share(p Point) string {
	if p.Each > 0 {
		return fmt.Sprint(p.Each, " each")
	}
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

// shorten makes a class name fit a cell. It keeps both ends, since alike names often differ in their last word.
func shorten(name string, longest int) string {
	runes := []rune(name)
	for i, r := range runes {
		if unicode.IsControl(r) {
			runes[i] = ' '
		}
	}
	if len(runes) > longest {
		return string(runes[:longest/2]) + "…" + string(runes[len(runes)-longest/2+1:])
	}
	return string(runes)
}
