package engine

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
)

// ErrSettings marks a state that was made with settings that no longer fit.
var ErrSettings = errors.New("the state was made with other settings")

// format numbers the layout of all that Save writes, the stages' records included.
const format = 2

// multiLabelSetting is stored only where it is on.
const multiLabelSetting = "--multi-label"

// fixedSettings returns the flags that cannot change over the life of a state.
func (c Config) fixedSettings() []string {
	settings := []string{
		"--model=" + c.Model,
		"--k=" + strconv.Itoa(c.K),
		"--exact=" + strconv.FormatBool(c.Exact),
		"--plain-tfidf=" + strconv.FormatBool(c.PlainTFIDF),
	}
	if c.MultiLabel {
		settings = append(settings, multiLabelSetting)
	}
	return settings
}

func (e *Engine) encodeHeader() []byte {
	header := kv.AppendVarints(nil, format)
	for _, list := range [][]string{e.config.fixedSettings(), e.records.classes.list(), e.records.sources.list()} {
		header = kv.AppendVarints(header, int64(len(list)))
		for _, name := range list {
			header = kv.AppendBytes(header, name)
		}
	}
	return kv.AppendVarints(header, int64(e.version), int64(e.records.shape.kind), int64(e.records.shape.dimension),
		int64(e.records.arrivals), int64(e.search.refresh.clock), e.expiry.clock.now, kv.Flag(e.unfinished),
		int64(e.search.refresh.gone), int64(e.search.refresh.roundEnd), kv.Flag(e.describesVectors()))
}

func (e *Engine) decodeHeader(value []byte) error {
	in := kv.NewReader(value)
	if found := in.Varint(); found > format {
		return fmt.Errorf("the state has engine format %d, and this version of dynlp reads up to %d: upgrade dynlp", found, format)
	}
	settings := readStrings(in)
	for _, name := range readStrings(in) {
		e.records.appendClass(name)
	}
	for _, name := range readStrings(in) {
		e.records.source(name)
	}
	e.version = uint64(in.Varint())
	e.setShape(shape{model.Kind(in.Varint()), int(in.Varint())})
	e.records.arrivals, e.search.refresh.clock, e.expiry.clock.now = uint64(in.Varint()), uint64(in.Varint()), in.Varint()
	e.unfinished = in.Varint() != 0
	e.search.refresh.gone, e.search.refresh.roundEnd = uint64(in.Varint()), uint64(in.Varint())
	e.records.textVectors.described = in.Len() > 0 && in.Varint() != 0
	if err := in.Err(); err != nil {
		return err
	}
	if stored := slices.Contains(settings, multiLabelSetting); stored != e.config.MultiLabel {
		return fmt.Errorf("%w: it has --multi-label=%t, and this run has --multi-label=%t", ErrSettings, stored, !stored)
	}
	for i, now := range e.config.fixedSettings() {
		if i < len(settings) && settings[i] != now {
			return fmt.Errorf("%w: it has %s, and this run has %s", ErrSettings, settings[i], now)
		}
	}
	return nil
}

// SavedConfig returns config with the settings that a saved state fixes, for
// commands that only read it.
func SavedConfig(config Config, scan kv.Scan) (Config, error) {
	err := scan([]byte(headerKey), func(_, value []byte) error {
		in := kv.NewReader(value)
		in.Varint()
		settings := readStrings(in)
		config.MultiLabel = slices.Contains(settings, multiLabelSetting)
		_, err := fmt.Sscanf(strings.Join(settings, " "), "--model=%s --k=%d --exact=%t --plain-tfidf=%t",
			&config.Model, &config.K, &config.Exact, &config.PlainTFIDF)
		if err != nil {
			return fmt.Errorf("%w: its settings: %w", kv.ErrDamaged, err)
		}
		return nil
	})
	if err == nil {
		config.Encoder, _, err = readEncoder(scan)
	}
	return config, err
}

func readStrings(in *kv.Reader) (list []string) {
	for n := in.Varint(); n > 0 && in.Err() == nil; n-- {
		list = append(list, string(in.Bytes()))
	}
	return list
}
