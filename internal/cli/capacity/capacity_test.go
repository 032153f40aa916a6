package capacity

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestOnlyLiveRecordsCount(t *testing.T) {
	events := []ingest.Event{
		{ID: "a"}, {ID: "a"}, {Op: ingest.SetLabel, ID: "z"}, {ID: "b", Source: "t"}, {Op: ingest.Delete, ID: "a"},
		{ID: "c"}, {Op: ingest.Truncate, Source: "t"}, {ID: "d"}, {ID: "e"},
	}
	for _, limit := range []Limit{{Records: 2, Memory: 1}, {Memory: 2 * recordBytes}} {
		if err := NewCounter(limit).Add(events, strconv.Itoa); err == nil || !strings.HasPrefix(err.Error(), "8: the input has more than 2 ") {
			t.Errorf("%+v: got %v", limit, err)
		}
	}
	if err := NewCounter(Limit{}).Add(events, nil); err != nil {
		t.Error(err)
	}
}

func TestCheckReadsAhead(t *testing.T) {
	for limit, refused := range map[int]bool{9999: true, 10000: false} {
		file, err := ingest.OpenReader(t.Context(), "a.csv", strings.NewReader("text\n"+strings.Repeat("a\n", 10000)), ingest.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := Check(file, Limit{Records: limit}); strings.Contains(fmt.Sprint(err), "line 10001") != refused {
			t.Errorf("with a limit of %d, got %v", limit, err)
		}
	}
}
