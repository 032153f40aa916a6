package engine

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
)

// This file keeps the texts' vectors in step with the windows and the settings. The engine
// runs no encoder: [Engine.Unencoded] names texts, and [Window.Vectors] brings their vectors.

// Encoder names what makes the vectors of texts. The zero value is none.
type Encoder struct {
	// ID is equal for encoders whose vectors can be used together.
	ID string
	// Name is for messages.
	Name      string
	Dimension int
}

// NoEncoder as Config.Encoder has a state drop the vectors of the encoder that it had.
var NoEncoder = Encoder{Name: "none"}

const encoderKey = "e/encoder"

// How many stored texts a window encodes: with events, half as many as those and some more.
const busyBacklog, idleBacklog, drainBacklog = 32, 256, 8192

func backlogQuota(window *Window) int {
	switch events := len(window.Events) + len(window.Remote); {
	case events > 0:
		return busyBacklog + events/2
	case window.Drain:
		return drainBacklog
	}
	return idleBacklog
}

func isBlank(text string) bool { return strings.TrimSpace(text) == "" }

// Unencoded returns the distinct texts whose vectors a window should bring: its own
// that no live record has, and a share of the stored ones that lack a vector.
func (e *Engine) Unencoded(window Window) (texts []string) {
	if e.config.Encoder.ID == "" {
		return nil
	}
	seen, stale := map[string]bool{}, e.encoderChanged()
	want := func(text string) {
		if !seen[text] && !isBlank(text) && (stale || len(e.records.textVectors.ofText(text)) == 0) {
			seen[text], texts = true, append(texts, text)
		}
	}
	for _, events := range [][]ingest.Event{window.Events, window.Remote, e.seedChanges()} {
		for i := range events {
			if op := events[i].Op; op == ingest.PutText || op == ingest.PutVector {
				want(events[i].Text)
			}
		}
	}
	for _, slot := range e.backlog(backlogQuota(&window)) {
		want(string(e.records.content(slot)))
	}
	return texts
}

// HasBacklog reports whether stored texts lack their vectors. Only windows that bring them help.
func (e *Engine) HasBacklog() bool { return len(e.backlog(1)) > 0 }

// backlog returns the lowest slots, up to n, whose texts wait for the encoder.
func (e *Engine) backlog(n int) (slots []uint32) {
	r, v := &e.records, &e.records.textVectors
	if e.config.Encoder.ID == "" {
		return nil
	}
	stale := e.encoderChanged()
	for slot := v.encodedBelow; int(slot) < len(r.slots) && len(slots) < n; slot++ {
		if r.IsLive(slot) && (stale || len(v.of(slot)) == 0) && !isBlank(r.Text(slot)) {
			slots = append(slots, slot)
		} else if len(slots) == 0 {
			v.encodedBelow = slot + 1
		}
	}
	return slots
}

func (e *Engine) encoderChanged() bool {
	return e.config.Encoder.ID != e.records.textVectors.encoder.ID
}

// checkEncoder refuses an encoder that a loaded state cannot take, and the lack of one that it has.
func (e *Engine) checkEncoder() error {
	was, is, shape := e.records.textVectors.encoder, e.config.Encoder, e.records.shape
	switch {
	case was.ID != "" && is.ID == "" && is != NoEncoder:
		return fmt.Errorf("the state's texts were encoded by %s, and this run has no --encoder: name that or another, or drop the vectors with --encoder none", was.Name)
	case is.ID != "" && shape.dimension > 0:
		return fmt.Errorf("the state's records brought their own vectors, which --encoder %s cannot join: leave it out, or start a new state", is.Name)
	case is.ID != "" && shape.kind == model.Edges:
		return fmt.Errorf("the state's records have edges, and --encoder %s needs texts: leave it out", is.Name)
	}
	return nil
}

// checkVectors refuses what no encoder of this dimension should have made.
func (e *Engine) checkVectors(vectors map[string][]float32) error {
	encoder := e.config.Encoder
	for _, vector := range vectors {
		if len(vector) != encoder.Dimension {
			return fmt.Errorf("the encoder %s has %d dimensions, and gave a vector of %d", encoder.Name, encoder.Dimension, len(vector))
		}
		if slices.ContainsFunc(vector, notFinite) {
			return fmt.Errorf("the encoder %s gave a vector with NaN or an infinity", encoder.Name)
		}
	}
	return nil
}

// takeText follows a put in a stream of texts. A record keeps its own vector as long as its text.
func (f *folder) takeText(event *ingest.Event, u *update) {
	old := u.content
	if u.live && !u.rewritten {
		old = f.records.content(u.slot)
	}
	if u.content = arrowbatch.Bytes(event.Text); event.KeepsText {
		u.content = slices.Clone(old)
	}
	switch {
	case f.records.shape.dimension == 0:
	case event.Op == ingest.PutVector:
		u.vector, u.revectored = narrow(event.Vector), true
	case !u.live || !bytes.Equal(old, u.content):
		u.vector, u.revectored = nil, true
	}
}

// takeVectors ends a fold. It finds the vector of each new text, and of a share of the backlog.
func (f *folder) takeVectors(window *Window) {
	r, v := &f.records, &f.records.textVectors
	backlog, stale := f.backlog(backlogQuota(window)), f.encoderChanged()
	if stale {
		f.changeEncoder()
	}
	if f.config.Encoder.ID == "" {
		v.dimension = r.shape.dimension
		for i := range f.updates {
			if u := &f.updates[i]; u.revectored && u.stored && bytes.Equal(u.vector, v.of(u.slot)) {
				u.revectored = false
			}
		}
		return
	}
	v.encoder, v.dimension = f.config.Encoder, f.config.Encoder.Dimension
	find := func(text string) []byte {
		if known := v.ofText(text); len(known) > 0 && !stale {
			return slices.Clone(known)
		}
		if vector, found := window.Vectors[text]; found {
			return narrow(vector)
		}
		return nil
	}
	for i := range f.updates {
		if u := &f.updates[i]; u.rewritten {
			u.vector, u.revectored = find(arrowbatch.String(u.content)), true
		}
	}
	for _, slot := range backlog {
		if vector := find(r.Text(slot)); vector != nil {
			if u := f.update(r.id(slot)); u.live && !u.rewritten {
				u.vector, u.revectored = vector, true
			}
		}
	}
}

// changeEncoder drops the old vectors at once: they cannot be compared with those of new texts.
func (f *folder) changeEncoder() {
	r, v, next := &f.records, &f.records.textVectors, f.config.Encoder
	for slot := range r.all() {
		if len(v.of(slot)) > 0 {
			f.update(r.id(slot)).revectored = true
			v.set(slot, "", nil)
		}
	}
	switch {
	case r.live == 0:
	case next.ID == "":
		f.notice("the vectors of " + v.encoder.Name + " are dropped, and the labels now follow the words alone")
	default:
		f.notice(fmt.Sprintf("%s is new to this state: its %d texts are encoded while the stream goes on", next.Name, r.live))
	}
	f.nearVectors.outdated = v.encoder.ID != ""
	v.encoder, v.encodedBelow = Encoder{}, 0
}

// putVector writes an update's vector, once its slot has its text.
func (r *records) putVector(u *update) {
	if v := &r.textVectors; u.revectored {
		if v.set(u.slot, r.Text(u.slot), u.vector); u.vector == nil {
			v.encodedBelow = min(v.encodedBelow, u.slot)
		}
	}
}

// describesVectors reports whether the state has encoderKey. The header says so, because
// to look for a missing key in a changelog is to read all of it.
func (e *Engine) describesVectors() bool {
	v := &e.records.textVectors
	return v.described || v.dimension > 0 && e.records.shape.kind == model.Texts
}

func (e *Engine) saveVectors(put kv.Put) {
	v := &e.records.textVectors
	if v.described = e.describesVectors(); v.described {
		value := kv.AppendBytes(kv.AppendBytes(nil, v.encoder.ID), v.encoder.Name)
		put([]byte(encoderKey), kv.AppendFloat32(kv.AppendVarints(value, int64(v.dimension)), e.nearVectors.share))
	}
	v.save(put)
	e.nearVectors.save(put)
}

// readEncoder returns the encoder of a saved state, which has only a dimension if the
// records brought their own vectors, and the vectors' share of the graph's weights.
func readEncoder(scan kv.Scan) (encoder Encoder, share float32, err error) {
	err = scan([]byte(encoderKey), func(_, value []byte) error {
		in := kv.NewReader(value)
		encoder, share = Encoder{ID: string(in.Bytes()), Name: string(in.Bytes()), Dimension: int(in.Varint())}, in.Float32()
		return in.Err()
	})
	return encoder, share, err
}

// loadEncoder comes after the header.
func (e *Engine) loadEncoder(scan kv.Scan) (err error) {
	v := &e.records.textVectors
	if v.described {
		if v.encoder, e.nearVectors.share, err = readEncoder(scan); err != nil {
			return err
		}
	}
	v.dimension = v.encoder.Dimension
	return e.checkEncoder()
}

// knownVectors returns what an engine under config can use of the stored vectors, for the texts of a window.
func (e *Engine) knownVectors(config Config, texts []string) map[string][]float32 {
	v, vectors := &e.records.textVectors, map[string][]float32{}
	for _, text := range texts {
		if known := widen(nil, v.ofText(text), v.dimension); len(known) > 0 && v.encoder.ID == config.Encoder.ID {
			vectors[text] = known
		}
	}
	return vectors
}
