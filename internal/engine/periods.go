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
	t := &e.records.classes
	shown := func(byNumber []float64) []float64 {
		values := make([]float64, len(t.numbers))
		for i, class := range t.numbers {
			if int(class) < len(byNumber) {
				values[i] = byNumber[class]
			}
		}
		return values
	}
	for _, p := range e.model.Periods() {
		periods = append(periods, Period{p.From, p.Records, t.shown, shown(p.Shares), shown(p.Low), shown(p.High)})
	}
	return periods
}
