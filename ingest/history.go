package ingest

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// history is what a File remembers of earlier rows. A table cannot leave a field
// out, so a row with a label and no text is a label on its own if its id has had
// a record, and a record without text if not. It also finds what is allowed but
// is more often a mistake.
type history struct {
	rows int64
	// Ids are kept as hashes. Few files ever ask, so the set is built from recent when one does.
	recent []uint64
	set    map[uint64]struct{}

	records   int
	inTables  bool
	deletions bool
	// textless counts the records with an empty text.
	textless      int
	firstTextless place
	// early are labels that came before any record with their id.
	early []earlyLabel
	// labels are the first few spellings, in order.
	labels     []string
	collisions collisions
}

// mostLabels bounds what is remembered for the sake of a warning.
const mostLabels = 200

type earlyLabel struct {
	id string
	at place
}

func (h *history) add(e *Event, at place, inTable bool) {
	h.collisions.add(e, at)
	switch {
	case e.Op < SetLabel:
		h.recent = append(h.recent, xxhash.Sum64String(e.ID))
		h.records++
		h.inTables = inTable && (h.inTables || h.records == 1)
		if e.Op == PutText && e.Text == "" {
			if h.textless++; h.textless == 1 {
				h.firstTextless = at
			}
		}
	case e.Op == Delete:
		h.deletions = true
	case e.Op == SetLabel && e.isLabelled() && !h.has(e.ID):
		h.early = append(h.early, earlyLabel{e.ID, at})
	}
	h.noteLabel(e.Label)
	for _, label := range e.Labels {
		h.noteLabel(label)
	}
}

func (h *history) noteLabel(label string) {
	if label != "" && len(h.labels) < mostLabels && !slices.Contains(h.labels, label) {
		h.labels = append(h.labels, label)
	}
}

func (h *history) has(id string) bool {
	_, ok := h.ids()[xxhash.Sum64String(id)]
	return ok
}

func (h *history) ids() map[uint64]struct{} {
	if h.set == nil {
		h.set = make(map[uint64]struct{}, len(h.recent))
	}
	for _, hash := range h.recent {
		h.set[hash] = struct{}{}
	}
	h.recent = h.recent[:0]
	return h.set
}

// report runs after the last row.
func (h *history) report(n *notices) {
	if h.textless > 0 {
		n.say("%d record(s) have no text, the first at %s", h.textless, h.firstTextless)
	}
	// In a stream of events a repeated id is an edit; in a table it is often the wrong column.
	if h.inTables && !h.deletions && h.records-h.collisions.all > len(h.ids()) {
		n.warn("%d row(s) have the id of an earlier row and replace it; if they are different records, pass --number-rows, or name another --id-field", h.records-h.collisions.all-len(h.set))
	}
	h.collisions.report(n)
	if orphans := slices.DeleteFunc(h.early, func(l earlyLabel) bool { return h.has(l.id) }); len(orphans) > 0 && h.records > 0 {
		n.warn("%d label(s) are for ids that have no record here, the first at %s", len(orphans), orphans[0].at)
	}
	n.warnOfLookalikes(h.labels)
}
