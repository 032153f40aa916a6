package model

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/prior"
)

const (
	scheduleKey    = "m/schedule"
	calibrationKey = "m/calibration"
	basisPrefix    = "m/features/" // + number of the piece
	priorPrefix    = "m/classifier/"
	periodsPrefix  = "m/periods/"
	// Format 1 kept another classifier here. It is not read: the first window fits a new one.
	firstBasisPrefix, firstPriorPrefix = "m/basis/", "m/prior/"
	// pieceBytes keeps a value well below a broker's message limit.
	pieceBytes = 256 << 10
)

// storedModel is what the store holds of the anchored model. The basis and the
// prior are large, and written only in the windows that fit them.
type storedModel struct {
	schedule, calibration, cuts []byte
	basis, prior, periods       pieces
	firstBasis, firstPrior      pieces
}

// outdated reports whether the store holds the classifier of format 1.
func (s *storedModel) outdated() bool { return s.firstBasis.count > 0 }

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
	s := &a.stored
	if s.basis.changed {
		s.basis.save(put, basisPrefix, a.basis.Encode())
		s.firstBasis.save(put, firstBasisPrefix, nil)
		s.firstPrior.save(put, firstPriorPrefix, nil)
	}
	if s.prior.changed {
		var data []byte
		if a.prior != nil {
			data = a.prior.Encode()
		}
		s.prior.save(put, priorPrefix, data)
	}
	a.typicality.save(put)
	schedule := decide.AppendRule(a.schedule.encode(), a.calibration.rule)
	if data := kv.AppendVarints(schedule, int64(a.periods.pending), int64(a.periods.unrepresented)); !bytes.Equal(data, s.schedule) {
		put([]byte(scheduleKey), data)
		s.schedule = data
	}
	if data := a.calibration.encode(); !bytes.Equal(data, s.calibration) {
		put([]byte(calibrationKey), data)
		s.calibration = data
	}
	if data := a.periods.appendTo(nil); !bytes.Equal(data, s.cuts) {
		s.periods.save(put, periodsPrefix, data)
		s.cuts = data
	}
}

func (a *anchored) Load(scan kv.Scan) error {
	a.labels = make([]int, len(a.data.Classes()))
	for slot := range Labelled(a.data) {
		a.mirror(slot)
	}
	a.periods.rebuild(a.data)
	err := errors.Join(a.loadSchedule(scan), a.loadClassifier(scan), a.loadPeriods(scan), a.typicality.load(scan, a.data.Extent()))
	if err == nil && !a.consistent() {
		err = fmt.Errorf("%w: it does not fit the records", kv.ErrDamaged)
	}
	if err != nil {
		return fmt.Errorf("the anchored model: %w", err)
	}
	return nil
}

func (a *anchored) loadSchedule(scan kv.Scan) error {
	// With these, the rule of format 1 gives the scores that it gave then.
	a.calibration = calibration{graph: 0.5, sharpness: 1}
	err := scan([]byte(scheduleKey), func(_, value []byte) (err error) {
		in := kv.NewReader(value)
		a.stored.schedule = slices.Clone(value)
		a.schedule.decode(in)
		if a.calibration.rule, err = decide.ReadRule(in); in.Len() > 0 {
			a.periods.pending, a.periods.unrepresented = int(in.Varint()), int(in.Varint())
		}
		return cmp.Or(err, in.Err())
	})
	return errors.Join(err, scan([]byte(calibrationKey), func(_, value []byte) error {
		a.stored.calibration = slices.Clone(value)
		return a.calibration.decode(kv.NewReader(value))
	}))
}

func (a *anchored) loadClassifier(scan kv.Scan) error {
	basis, basisErr := a.stored.basis.load(scan, basisPrefix)
	model, priorErr := a.stored.prior.load(scan, priorPrefix)
	_, firstBasisErr := a.stored.firstBasis.load(scan, firstBasisPrefix)
	_, firstPriorErr := a.stored.firstPrior.load(scan, firstPriorPrefix)
	err := errors.Join(basisErr, priorErr, firstBasisErr, firstPriorErr)
	if err == nil && len(basis)+len(model) > 0 {
		a.basis, err = prior.DecodeBasis(basis)
	}
	if err == nil && len(model) > 0 {
		a.prior, err = a.basis.DecodeModel(model)
	}
	return err
}

func (a *anchored) loadPeriods(scan kv.Scan) (err error) {
	if a.stored.cuts, err = a.stored.periods.load(scan, periodsPrefix); err != nil || a.stored.cuts == nil {
		return err
	}
	in := kv.NewReader(a.stored.cuts)
	a.periods.read(in)
	return in.Err()
}

// encode leaves out the rule, which is stored with the schedule.
func (c *calibration) encode() []byte {
	data := kv.AppendFloat32(nil, c.graph, c.sharpness, c.midpoint, c.width)
	data = kv.AppendFloat64(data, c.reference.Skill, c.reference.Power)
	for class, share := range c.reference.Shares {
		data = kv.AppendFloat64(data, share, c.reference.Factors[class])
	}
	return data
}

func (c *calibration) decode(in *kv.Reader) error {
	c.graph, c.sharpness, c.midpoint, c.width = in.Float32(), in.Float32(), in.Float32(), in.Float32()
	for c.reference.Skill, c.reference.Power = in.Float64(), in.Float64(); in.Len() > 0; {
		c.reference.Shares, c.reference.Factors = append(c.reference.Shares, in.Float64()), append(c.reference.Factors, in.Float64())
	}
	return in.Err()
}

func (a *anchored) consistent() bool {
	classes := len(a.data.Classes())
	valid := func(s slotScan) bool { return s.left == 0 || 0 <= s.at && s.at < s.end }
	return (a.calibration.rule == nil || a.calibration.rule.Classes() <= classes) && len(a.calibration.reference.Shares) <= classes && (a.prior == nil || a.prior.Classes() <= classes) &&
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
