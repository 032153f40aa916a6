package pipeline_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func (r *harness) wantLive(want int) {
	r.t.Helper()
	if live := len(r.export()); live != want {
		r.t.Fatalf("%d records are live, want %d", live, want)
	}
}

func TestAProducerWhoseClockIsAheadExpiresNothing(t *testing.T) {
	for _, wrong := range []int{1, 400} {
		t.Run(fmt.Sprint(wrong, " records"), func(t *testing.T) {
			r := newHarness(t)
			r.config.Engine.Retention = 30 * time.Minute
			in := r.start()
			r.sendRecords("r", 300, time.Now(), 0)
			r.sendRecords("ahead", wrong, time.Now().Add(50*time.Minute), 0)
			r.sendRecords("next", 200, time.Now(), 0)
			r.finish(in)
			r.logged("in the future")
		})
	}
}

func TestOneRecordFromTodayDoesNotExpireOldHistory(t *testing.T) {
	r := newHarness(t)
	r.config.Inputs = []string{r.Topic("history", 1, "retention.ms=-1")}
	r.config.Engine.Retention, r.config.Window = 30*24*time.Hour, 24*time.Hour
	began := time.Now().AddDate(-1, 0, 0)
	r.sendRecords("early", 150, began, time.Hour)
	r.sendRecords("today", 1, time.Now(), 0)
	r.sendRecords("late", 149, began.Add(150*time.Hour), time.Hour)
	r.replay()
	r.check()
	r.logged("far ahead of the rest")
}

func TestWhatRetentionDropsIsCountedAndExplained(t *testing.T) {
	r := newHarness(t)
	r.config.Inputs = []string{r.Topic("history", 1, "retention.ms=-1")}
	r.config.Engine.Retention, r.config.Window = 24*time.Hour, time.Hour
	late, expired := 0, 0
	r.config.OnWindow = func(report pipeline.Report) { late, expired = late+report.Dropped.Late, expired+report.Dropped.Expired }
	now := time.Now()
	r.sendRecords("r", 100, now.Add(-100*time.Minute), time.Minute)
	inSeconds := time.UnixMilli(now.Unix())
	r.sendRecords("seconds", 30, inSeconds, 0)
	r.sendRecords("r", 10, inSeconds, 0) // These are edits.
	r.replay()
	r.wantLive(100)
	r.logged("already expired on arrival", "in seconds")

	r.config.Engine.Retention = 570 * time.Second
	if verdict := r.verdict(); !strings.Contains(fmt.Sprint(verdict.Warnings), "will remove 90 records") {
		t.Errorf("check says %+v", verdict)
	}
	r.sendRecords("last", 1, now.Add(-time.Minute), 0)
	r.replay()
	r.wantLive(11)
	if r.logged("will remove 90 records", "older than --retention"); late != 30 || expired != 90 {
		t.Errorf("counted %d late and %d expired records", late, expired)
	}
}
