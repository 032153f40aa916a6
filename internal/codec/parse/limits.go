package parse

import "fmt"

// Limits bounds what one input may cost. ingest.Limits documents the fields.
type Limits struct {
	RecordBytes   int
	UnpackedBytes int64
	Nesting       int
	Vector        int
	Edges         int
}

// TooLong is the refusal of a record past RecordBytes.
func (l Limits) TooLong() error {
	return fmt.Errorf("the record is longer than %d bytes: raise --max-record-bytes if that is intended", l.RecordBytes)
}

// TooDeep is the refusal of a record past Nesting.
func (l Limits) TooDeep() error {
	return fmt.Errorf("the record is nested more than %d deep: raise --max-nesting if that is intended", l.Nesting)
}

// Values is how many values one record may hold. A value takes far more memory
// than the byte or two that can spell it, so RecordBytes alone is a loose bound.
// It leaves room for a change event with the largest record in it twice.
func (l Limits) Values() int { return 2*max(l.Vector, l.Edges) + 1<<16 }

// TooMany is the refusal of a record past Values.
func (l Limits) TooMany() error {
	return fmt.Errorf("the record holds more than %d values: raise --max-vector or --max-edges if that is intended", l.Values())
}

// unpacked is how far a compressed input of the given size may grow.
func (l Limits) unpacked(packed int64) int64 {
	if l.UnpackedBytes > 0 {
		return l.UnpackedBytes
	}
	return max(128<<20, 200*packed)
}

func (l Limits) tooLarge(packed int64) error {
	return fmt.Errorf("it unpacks to more than %d bytes: set --max-unpacked-bytes higher if that is intended", l.unpacked(packed))
}
