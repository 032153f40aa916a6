package ingest

// Op says what an event does.
type Op uint8

const (
	// PutText inserts or replaces a record that has a Text, and perhaps a Label.
	PutText Op = iota
	// PutVector inserts or replaces a record that has its own Vector, and perhaps a Text beside it.
	PutVector
	// PutEdges inserts or replaces a vertex that has its own Edges.
	PutEdges
	// SetLabel gives a label on its own. It outranks the one in the record and
	// outlives edits; an empty Label takes it back.
	SetLabel
	// Amend replaces the Label inside a live record and keeps its content, for
	// change streams that leave out a text that did not change.
	Amend
	// Delete removes a record and any label given to it.
	Delete
	// Truncate removes every record and label that last came from Source. It has no ID.
	Truncate
)

// Event is one change to the set of records.
type Event struct {
	Op     Op
	ID     string
	Text   string
	Vector []float32
	Edges  []Edge
	// Label is the given label, or empty for none.
	Label string
	// Labels stands in place of Label where a record may have several. Nil is
	// not labelled, and an empty list says that none of the classes applies.
	Labels []string
	// Source names the table that a change stream took the event from, or is empty.
	Source string
	// Time is the event time in Unix milliseconds, or 0 where there is none.
	Time int64
	// KeepsText marks a PutVector from a change stream that left out a text that did not change.
	KeepsText bool
}

// Edge ties a vertex to the one with the id To.
type Edge struct {
	To     string
	Weight float32
}
