package model

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/multilabel"
	"github.com/dynlp/dynlp/internal/model/prior"
)

const setRulePrefix = "m/rule/" // + number of the piece

// storedSets is what the store holds of a [MultiLabel]. All but the schedule is written only after a fit.
type storedSets struct {
	schedule           []byte
	basis, prior, rule pieces
}

// Save implements [Learner].
func (m *MultiLabel) Save(put kv.Put) {
	s := &m.stored
	if s.basis.changed {
		s.basis.save(put, basisPrefix, m.base.basis.Encode())
	}
	if s.prior.changed {
		var data []byte
		if m.prior != nil {
			data = m.prior.Encode()
		}
		s.prior.save(put, priorPrefix, data)
	}
	if s.rule.changed {
		s.rule.save(put, setRulePrefix, m.rule.Encode())
	}
	if data := m.base.schedule.encode(); !bytes.Equal(data, s.schedule) {
		put([]byte(scheduleKey), data)
		s.schedule = data
	}
}

// Load implements [Learner].
func (m *MultiLabel) Load(scan kv.Scan) error {
	for slot := range Labelled(m.data) {
		m.mirror(slot)
	}
	m.countLabels()
	scheduleErr := scan([]byte(scheduleKey), func(_, value []byte) error {
		in := kv.NewReader(value)
		m.stored.schedule = slices.Clone(value)
		m.base.schedule.decode(in)
		return in.Err()
	})
	basis, basisErr := m.stored.basis.load(scan, basisPrefix)
	model, priorErr := m.stored.prior.load(scan, priorPrefix)
	rule, ruleErr := m.stored.rule.load(scan, setRulePrefix)
	err := errors.Join(scheduleErr, basisErr, priorErr, ruleErr)
	if err == nil && len(basis)+len(model) > 0 {
		m.base.basis, err = prior.DecodeBasis(basis)
	}
	if err == nil && len(model) > 0 {
		m.prior, err = m.base.basis.DecodeSetModel(model)
	}
	if err == nil {
		m.rule, err = multilabel.DecodeRule(rule)
	}
	if classes := len(m.data.Classes()); err == nil && (!m.base.consistent() || m.rule.Classes() > classes || m.prior != nil && m.prior.Classes() > classes) {
		err = fmt.Errorf("%w: it does not fit the records", kv.ErrDamaged)
	}
	if err != nil {
		return fmt.Errorf("the multi-label model: %w", err)
	}
	return nil
}
