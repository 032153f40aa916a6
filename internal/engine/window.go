package engine

import (
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/sink"
)

// Window is what the engine takes in one step.
type Window struct {
	// Events apply in order. Their strings and slices are not kept.
	Events []ingest.Event
	// Remote are other shards' Broadcast events. They teach the model, and are
	// never published, exported or broadcast again.
	Remote []ingest.Event
	// Vectors has the encoder's vectors for the texts that [Engine.Unencoded] names. A text
	// that it lacks is labelled by its words, and is named again for a later window.
	Vectors map[string][]float32
	// Horizon, if not 0, is the present in Unix milliseconds. An event that is
	// dated later counts as happening now.
	Horizon int64
	// Drain says that no event waits behind this empty window, as at the end
	// of a file. It then takes on far more of the work left, which costs less in all.
	Drain bool
}

// Result is what one window did. The caller stores it together with what
// [Engine.Save] writes, and only then publishes it.
type Result struct {
	// Changes holds at most one entry per id.
	Changes []sink.Change
	// Broadcast holds, under Config.Broadcast, a put for each record whose given label or
	// content changed, and a deletion for each that no longer has a given label.
	Broadcast []ingest.Event
	// Predictions compares the labels given in this window with what was predicted.
	Predictions []Prediction
	Dropped     Dropped
	// Ahead counts the events whose time was too far ahead to move the clock of the retention.
	Ahead int
	Stats Stats
}

// Dropped counts what a window removed or passed over, by the reason.
type Dropped struct {
	// Deleted, Truncated and Expired are live records that a deletion, the
	// truncation of their table, or the retention removed. Truncated also counts labels.
	Deleted, Truncated, Expired int
	// Late records were past the retention when they arrived. LateTime is the time of the last.
	Late     int
	LateTime int64
	// ExpiredLabels waited for their record until they were past the retention.
	ExpiredLabels int
	// Orphans are updates without content, for an id that has no record.
	Orphans int
}

// Prediction is a given label beside the one that the engine held before it knew.
type Prediction struct {
	ID, Given, Predicted string
}

// Rejection is an event that does not fit the stream, by its place in the window.
type Rejection struct {
	Index int
	Err   error
}

// Stats describes one window. Version counts windows from 1.
type Stats struct {
	Version    uint64
	Events     int
	Live       int
	Affected   int
	Iterations int
	Changed    int
	// Arrivals counts the records that have ever arrived.
	Arrivals uint64
	// Bound is the proven limit on the error of any score, or negative where the solver has none.
	Bound float64
	// Unfinished says that a work limit cut the solver short. The next window carries on.
	Unfinished bool
	// Device is where the solver ran: cpu or cuda.
	Device string
	// Waiting says why no label can be inferred yet, or is empty.
	Waiting string

	Embed, KNN, Prior, Propagate, Total time.Duration
}

// Class is one label with the number of live records that have it.
type Class struct {
	Name            string
	Given, Inferred int
}

// Edge is an undirected edge between two records.
type Edge struct {
	Source, Target string
	Weight         float32
}
