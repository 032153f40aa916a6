package sink

// Source says where a label came from.
type Source string

const (
	// Given marks a label that came with the input.
	Given Source = "given"
	// Inferred marks a label that was propagated.
	Inferred Source = "inferred"
)

// Change is the label of one record as of one window.
type Change struct {
	ID string
	// Label is empty when there is no evidence for any class, or too little
	// confidence. In the second case Confidence and Scores stay.
	Label      string
	Confidence float32
	// Scores has one entry for each of Classes, or none without evidence.
	// Changes share Classes: do not modify it.
	Classes []string
	Scores  []float32
	Source  Source
	// Previous is the label published before this one, or empty.
	Previous string
	// Version is the number of the window.
	Version uint64
	// Deleted marks a tombstone, which has only ID and Version.
	Deleted bool
	// AllClasses is set where Classes holds only the likeliest. It is shared too.
	AllClasses []string
	// MultiLabel says that Labels and PreviousLabels stand in place of Label and
	// Previous. Labels is in order of score. It is nil where Label would be empty,
	// and an empty list where none of the classes applies.
	MultiLabel             bool
	Labels, PreviousLabels []string
}

func (c *Change) allClasses() []string {
	if c.AllClasses != nil {
		return c.AllClasses
	}
	return c.Classes
}
