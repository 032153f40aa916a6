package trends

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// period has the classes a, with that share give or take margin, and b.
func period(records int, share, margin float64) engine.Period {
	return engine.Period{
		Records: records, Classes: []string{"a", "b"}, Shares: []float64{share, 1 - share},
		Low: []float64{share - margin, 1 - share - margin}, High: []float64{share + margin, 1 - share + margin},
	}
}

func TestShardsAreWeighedByTheirRecordsAndShareTheirCuts(t *testing.T) {
	got := Combine([]Shard{
		{0, []engine.Period{period(2400, 0.1, 0.02), period(600, 0.7, 0.06)}},
		{1, nil},
		{2, []engine.Period{period(810, 0.2, 0.02), period(190, 0.3, 0.02)}},
	})
	if len(got.Periods) != 2 || got.Periods[0].Records != 3200 || got.Periods[1].Records != 800 {
		t.Fatalf("got %+v", got.Periods)
	}
	if shares := fmt.Sprintf("%.3f", got.Classes[0].Shares); shares != "[{0.125 0.105 0.145} {0.600 0.550 0.650}]" {
		t.Errorf("got %s", shares)
	}
	if empty := Combine([]Shard{{0, nil}}); len(empty.Periods)+len(empty.Classes) > 0 {
		t.Errorf("got %+v", empty)
	}
}

func TestWhatASurgeIs(t *testing.T) {
	for name, c := range map[string]struct {
		periods []engine.Period
		want    bool
	}{
		"steady":                {[]engine.Period{period(9000, 0.7, 0.01)}, false},
		"a wave":                {[]engine.Period{period(8000, 0.1, 0.03), period(2000, 0.7, 0.05)}, true},
		"a long wave":           {[]engine.Period{period(1000, 0.1, 0.03), period(9000, 0.7, 0.05)}, true},
		"a slow rise":           {[]engine.Period{period(8000, 0.1, 0.03), period(500, 0.17, 0.03), period(500, 0.24, 0.03)}, true},
		"a small class triples": {[]engine.Period{period(8000, 0.015, 0.005), period(2000, 0.045, 0.01)}, true},
		"a slight rise":         {[]engine.Period{period(8000, 0.4, 0.01), period(2000, 0.47, 0.01)}, false},
		"too unsure":            {[]engine.Period{period(8000, 0.3, 0.1), period(200, 0.5, 0.15)}, false},
		"a wave that ended":     {[]engine.Period{period(8000, 0.1, 0.03), period(2000, 0.7, 0.05), period(900, 0.1, 0.04)}, false},
	} {
		if got := Combine([]Shard{{0, c.periods}}).Classes; got[0].Surging != c.want || got[1].Surging {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

// slowPipeline has one shard, whose engine is free while it holds a token.
type slowPipeline struct {
	engine  *engine.Engine
	version uint64
	free    chan struct{}
	reads   int
}

func (p *slowPipeline) Status() pipeline.Status {
	return pipeline.Status{Shards: []pipeline.ShardStatus{{Role: pipeline.Active, Version: p.version}, {Shard: 1, Role: pipeline.Standby}}}
}

func (p *slowPipeline) Inspect(_ context.Context, _ int, f func(*engine.Engine)) error {
	<-p.free
	p.reads++
	f(p.engine)
	p.free <- struct{}{}
	return nil
}

func TestReadingWaitsLittleAndAsksOncePerWindow(t *testing.T) {
	config := engine.DefaultConfig()
	config.Device = "cpu"
	e, err := engine.New(config)
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		p := &slowPipeline{engine: e, free: make(chan struct{}, 1)}
		reader, began := NewReader(p), time.Now()
		for range 3 {
			reader.Read(t.Context())
		}
		if waited := time.Since(began); waited != 3*callerWait {
			t.Errorf("three reads during a window waited %v", waited)
		}
		p.free <- struct{}{}
		for _, p.version = range []uint64{0, 0, 1, 1} {
			if shards := reader.Read(t.Context()); len(shards) != 1 {
				t.Errorf("got %+v", shards)
			}
		}
		if p.reads != 2 {
			t.Errorf("the engine was read %d times", p.reads)
		}
	})
}
