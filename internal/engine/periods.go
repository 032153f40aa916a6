package engine

// Period is a part of the stream with one mix of classes.
type Period struct {
	// From is the arrival number of its first record, as in Stats.Arrivals.
	From    uint64
	Records int
	// Shares has an estimate for each of Classes, and Low and High its 95% interval.
	Classes           []string
	Shares, Low, High []float64
}

// Periods returns the stream cut where its mix of classes changes, oldest first,
// or none where the model makes no estimate. It reads every record.
func (e Inspector) Periods() (periods []Period) {
	return nil //HOOK
}
