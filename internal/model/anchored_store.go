package model

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/prior"
)

const (
	scheduleKey = "m/schedule"
	basisPrefix = "m/basis/" // + number of the piece
	priorPrefix = "m/prior/"
	// pieceBytes keeps a value well below a broker's message limit.
	pieceBytes = 256 << 10
)

// storedModel is what the store holds of the anchored model. The basis and the
// prior are large, and written only in the windows that fit them.
type storedModel struct {
	schedule     []byte
	basis, prior pieces
}

// pieces is one large value, stored under numbered keys.
type pieces struct {
	count   int
	changed bool
}

func (p *pieces) save(put kv.Put, prefix string, data []byte) {
	key := func(i int) []byte { return binary.BigEndian.AppendUint32([]byte(prefix), uint32(i)) }
	count := 0
	for piece := range slices.Chunk(data, pieceBytes) {
		put(key(count), piece)
		count++
	}
	for i := count; i < p.count; i++ {
		put(key(i), nil)
	}
	*p = pieces{count: count}
}

func (p *pieces) load(scan kv.Scan, prefix string) (data []byte, err error) {
	err = scan([]byte(prefix), func(_, piece []byte) error {
		data = append(data, piece...)
		p.count++
		return nil
	})
	return data, err
}

func (a *anchored) Save(put kv.Put) {
	if a.stored.basis.changed {
		a.stored.basis.save(put, basisPrefix, a.basis.Encode())
	}
	if a.stored.prior.changed {
		var data []byte
		if a.prior != nil {
			data = a.prior.Encode()
		}
		a.stored.prior.save(put, priorPrefix, data)
	}
	if data := decide.AppendRule(a.schedule.encode(), a.rule); !bytes.Equal(data, a.stored.schedule) {
		put([]byte(scheduleKey), data)
		a.stored.schedule = data
	}
}

func (a *anchored) Load(scan kv.Scan) error {
	a.labels = make([]int, len(a.data.Classes()))
	for slot := range Labelled(a.data) {
		a.mirror(slot)
	}
	scheduleErr := scan([]byte(scheduleKey), func(_, value []byte) (err error) {
		in := kv.NewReader(value)
		a.stored.schedule = slices.Clone(value)
		a.schedule.decode(in)
		a.rule, err = decide.ReadRule(in)
		return err
	})
	basis, basisErr := a.stored.basis.load(scan, basisPrefix)
	model, priorErr := a.stored.prior.load(scan, priorPrefix)
	err := errors.Join(scheduleErr, basisErr, priorErr)
	if err == nil && len(basis)+len(model) > 0 {
		a.basis, err = prior.DecodeBasis(basis)
	}
	if err == nil && len(model) > 0 {
		a.prior, err = a.basis.DecodeModel(model)
	}
	if err == nil && !a.consistent() {
		err = fmt.Errorf("%w: it does not fit the records", kv.ErrDamaged)
	}
	if err != nil {
		return fmt.Errorf("the anchored model: %w", err)
	}
	return nil
}

func (a *anchored) consistent() bool {
	classes := len(a.data.Classes())
	valid := func(s slotScan) bool { return s.left == 0 || 0 <= s.at && s.at < s.end }
	return (a.rule == nil || a.rule.Classes() <= classes) && (a.prior == nil || a.prior.Classes() <= classes) &&
		valid(a.schedule.rescoring) && valid(a.schedule.rechoosing) &&
		!slices.ContainsFunc(a.schedule.taught, func(class int) bool { return class < 0 || class >= classes })
}

// counters lists the schedule's numbers in the order in which they are stored.
func (s *schedule) counters() []*int {
	return []*int{
		&s.changed, &s.records, &s.relabelled, &s.labels, &s.corrections, &s.window, &s.moved,
		&s.rescoring.at, &s.rescoring.left, &s.rescoring.end, &s.rechoosing.at, &s.rechoosing.left, &s.rechoosing.end,
	}
}

func (s *schedule) encode() (data []byte) {
	for _, counter := range s.counters() {
		data = kv.AppendVarints(data, int64(*counter))
	}
	data = kv.AppendVarints(data, kv.Flag(s.whole), kv.Flag(s.ruleDue), int64(len(s.taught)))
	for _, class := range s.taught {
		data = kv.AppendVarints(data, int64(class))
	}
	return kv.AppendFloat64(kv.AppendVarints(data, int64(len(s.shares))), s.shares...)
}

func (s *schedule) decode(in *kv.Reader) {
	for _, counter := range s.counters() {
		*counter = int(in.Varint())
	}
	s.whole, s.ruleDue = in.Varint() != 0, in.Varint() != 0
	for n := in.Varint(); n > 0 && in.Err() == nil; n-- {
		s.taught = append(s.taught, int(in.Varint()))
	}
	for n := in.Varint(); n > 0 && in.Err() == nil; n-- {
		s.shares = append(s.shares, in.Float64())
	}
}
