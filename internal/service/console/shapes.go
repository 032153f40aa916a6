package console

import (
	"strings"

	"github.com/dynlp/dynlp/internal/engine"
)

// The shapes of the API's answers. openapi.yaml describes each, and a test holds the two together.

type record struct {
	ID         string             `json:"id"`
	Text       string             `json:"text"`
	Label      *string            `json:"label"`
	Labels     *[]string          `json:"labels,omitempty"`
	Confidence float32            `json:"confidence"`
	Scores     map[string]float32 `json:"scores"`
	Source     *string            `json:"source"`
	Version    uint64             `json:"version"`
}

type neighbour struct {
	record
	Weight float32 `json:"weight"`
	Hops   int     `json:"hops"`
}

type link struct {
	Source string  `json:"source"`
	Target string  `json:"target"`
	Weight float32 `json:"weight"`
}

type word struct {
	Word   string  `json:"word"`
	Label  string  `json:"label"`
	Weight float32 `json:"weight"`
}

type explanation struct {
	Record     record      `json:"record"`
	Degree     int         `json:"degree"`
	Neighbours []neighbour `json:"neighbours"`
	Links      []link      `json:"links"`
	Anchors    []neighbour `json:"anchors"`
	Words      []word      `json:"words"`
}

type classification struct {
	Label      *string            `json:"label"`
	Labels     *[]string          `json:"labels,omitempty"`
	Confidence float32            `json:"confidence"`
	Scores     map[string]float32 `json:"scores"`
	Neighbours []neighbour        `json:"neighbours"`
	Words      []word             `json:"words"`
}

type contradiction struct {
	record
	Suggested       string   `json:"suggested"`
	SuggestedLabels []string `json:"suggested_labels,omitzero"`
	Score           float32  `json:"score"`
}

type list[T any] struct {
	Records []T `json:"records"`
}

type holder struct {
	Shard   int    `json:"shard"`
	Address string `json:"address"`
}

func newRecord(r engine.Record) record {
	shaped := record{ID: r.ID, Text: r.Text, Label: orNull(r.Label), Confidence: r.Confidence, Scores: map[string]float32{}, Version: r.Version}
	if shaped.Labels = listIf(r.MultiLabel, r.Labels); engine.HasLabel(r.Change) {
		shaped.Source = orNull(string(r.Source))
	}
	for i, score := range r.Scores {
		shaped.Scores[r.Classes[i]] = score
	}
	return shaped
}

func newNeighbour(n engine.Neighbour) neighbour {
	n.Text = excerpt(n.Text)
	return neighbour{newRecord(n.Record), n.Weight, n.Hops}
}

func newExplanation(x engine.Explanation) explanation {
	return explanation{
		Record:     newRecord(x.Record),
		Degree:     x.Degree,
		Neighbours: convert(x.Neighbours, newNeighbour),
		Links:      convert(x.Links, func(e engine.Edge) link { return link(e) }),
		Anchors:    convert(x.Anchors, newNeighbour),
		Words:      convert(x.Words, func(w engine.Word) word { return word{w.Word, w.Class, w.Weight} }),
	}
}

// convert never returns nil, so that an empty list is [] and not null.
func convert[From, To any](from []From, f func(From) To) []To {
	to := make([]To, len(from))
	for i := range from {
		to[i] = f(from[i])
	}
	return to
}

// listIf returns a list for a field that is there only under --multi-label, and may be null then.
func listIf(multiLabel bool, list []string) *[]string {
	if !multiLabel {
		return nil
	}
	return &list
}

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

// excerpt returns as much of a text as a line of a list could show.
func excerpt(text string) string {
	const bytes = 240
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes], "") + "…"
}
