package ingest

import (
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// annotationsOf returns the annotations of a task that Label Studio exported, or nil for any other record.
func annotationsOf(task *parse.Value) *parse.Value {
	if data := task.Exact("data"); data != nil && data.Kind == parse.Object {
		for _, name := range []string{"annotations", "completions"} {
			if list := task.Exact(name); list != nil && list.Kind == parse.List {
				return list
			}
		}
	}
	return nil
}

// addAnswers gives a task of Label Studio a field for each question that was
// answered by a choice. The answer to the first such question is also its label.
func (p *part) addAnswers(task *parse.Value, line int64) {
	annotations := annotationsOf(task)
	if annotations == nil {
		return
	}
	// The ground truth stands, or else the last answer.
	answers := parse.Value{Kind: parse.Object}
	for _, truth := range []bool{false, true} {
		for i := range annotations.Items {
			a := &annotations.Items[i]
			if a.TextOf("was_cancelled") == "true" || (a.TextOf("ground_truth") == "true") != truth {
				continue
			}
			for _, answer := range choicesOf(a.Exact("result")) {
				earlier := answers.Exact(answer.Name)
				if earlier == nil {
					answers.Items = append(answers.Items, answer)
					continue
				}
				if !truth && earlier.Flat() != answer.Flat() && p.first("annotations") {
					p.warn("%s: the annotations of a task disagree; in such tasks the ground truth stands, or else the last one", place{p.prefix, line})
				}
				*earlier = answer
			}
		}
	}
	unnamed := p.options.LabelField == "" && p.options.RatingField == ""
	for _, answer := range answers.Items {
		if !slices.Contains(p.questions, answer.Name) && len(p.questions) < mostLabels {
			if p.questions = append(p.questions, answer.Name); len(p.questions) == 2 && unnamed {
				p.warn("%s has several questions, and the labels are the answers to %q; for the next one, pass --label-field %s", p.name, p.questions[0], shellWord(answer.Name))
			}
		}
	}
	if len(p.questions) > 0 && unnamed && task.Find("label") == nil {
		if answer := answers.Exact(p.questions[0]); answer != nil {
			task.Items = append(task.Items, parse.Value{Name: "label", Kind: parse.List, Items: answer.Items})
		}
		return
	}
	for _, answer := range answers.Items {
		if task.Find(answer.Name) == nil {
			task.Items = append(task.Items, answer)
		}
	}
}

// choicesOf returns a list of the chosen classes for each question in a result. A path in a taxonomy is joined by slashes.
func choicesOf(result *parse.Value) (answers []parse.Value) {
	if result == nil {
		return nil
	}
	for i := range result.Items {
		region := &result.Items[i]
		answer := parse.Value{Name: region.TextOf("from_name"), Kind: parse.List}
		if choices := region.Exact("value").Exact("choices"); choices != nil {
			answer.Items = choices.Items
		} else if paths := region.Exact("value").Exact("taxonomy"); paths != nil {
			for _, path := range paths.Items {
				var steps []string
				for _, step := range path.Items {
					steps = append(steps, step.Text)
				}
				answer.Items = append(answer.Items, parse.Value{Kind: parse.String, Text: strings.Join(steps, "/")})
			}
		} else {
			continue
		}
		answers = append(answers, answer)
	}
	return answers
}

// flatExportColumns are what Label Studio's CSV and JSON-MIN exports have beside the data and the answers.
var flatExportColumns = []string{"annotation_id", "annotator", "lead_time", "created_at", "updated_at", "agreement"}

func (c *columns) isFlatExport() bool {
	return slices.Contains(c.names, "annotation_id") && slices.Contains(c.names, "annotator")
}
