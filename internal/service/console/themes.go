package console

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
)

const (
	// themeRecords is how many of a shard's records are searched for themes.
	themeRecords = 50_000
	// A search serves for this many times as long as it took, so that it costs a core little.
	searchLifetime = 20
	// Themes of different shards are one if this many of their key words are the same.
	sharedWords = 4
)

type theme struct {
	Words   []string `json:"words"`
	Size    int      `json:"size"`
	Growth  float64  `json:"growth"`
	Typical []record `json:"typical"`
	IDs     []string `json:"ids"`
}

type themeList struct {
	Themes []theme `json:"themes"`
}

func (c *Console) listThemes(r *http.Request) (any, error) {
	limit, err := limitOf(r)
	if err != nil {
		return nil, err
	}
	found, err := c.themes.find(r.Context())
	return themeList{convert(found[:min(limit, len(found))], func(t engine.Theme) theme {
		shaped := theme{Words: append([]string{}, t.Words...), Size: len(t.IDs), Growth: t.Growth, IDs: t.IDs}
		shaped.Typical = convert(t.Typical, func(r engine.Record) record {
			r.Text = excerpt(r.Text)
			return newRecord(r)
		})
		if isBrief(r) {
			shaped.IDs = []string{}
		}
		return shaped
	})}, err
}

// themeFinder searches the shards for themes, one request at a time. It holds
// an engine only to copy its graph, and to describe what was found.
type themeFinder struct {
	reader   *reader
	now      func() time.Time
	turn     chan struct{}
	searches map[int]*shardSearch
}

type shardSearch struct {
	*engine.ThemeSearch
	version uint64
	expires time.Time
}

func newThemeFinder(r *reader, now func() time.Time) *themeFinder {
	return &themeFinder{reader: r, now: now, turn: make(chan struct{}, 1), searches: map[int]*shardSearch{}}
}

func (f *themeFinder) find(ctx context.Context) (merged []engine.Theme, err error) {
	select {
	case f.turn <- struct{}{}:
		defer func() { <-f.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for _, shard := range activeShards(f.reader.pipeline.Status()) {
		found, err := f.findIn(ctx, shard.Shard, shard.Version)
		if err != nil {
			return nil, err
		}
		merged = mergeThemes(merged, found)
	}
	return merged, nil
}

func (f *themeFinder) findIn(ctx context.Context, shard int, version uint64) (found []engine.Theme, err error) {
	search := f.searches[shard]
	if search == nil || search.version != version && !f.now().Before(search.expires) {
		var began time.Time
		search = &shardSearch{version: version}
		err := f.reader.shard(ctx, shard, func(e *engine.Engine) {
			began = f.now()
			search.ThemeSearch = e.Inspect().NewThemeSearch(themeRecords)
		})
		if err != nil {
			return nil, err
		}
		search.Run()
		search.expires, f.searches[shard] = began.Add(searchLifetime*f.now().Sub(began)), search
	}
	err = f.reader.shard(ctx, shard, func(e *engine.Engine) { found = e.Inspect().DescribeThemes(search.ThemeSearch) })
	return found, err
}

// mergeThemes adds one shard's themes to those of the others. Each shard sees its own part of a theme.
func mergeThemes(merged, found []engine.Theme) []engine.Theme {
	taken := make([]bool, len(merged))
	for _, t := range found {
		best, most := -1, sharedWords-1
		for i := range taken {
			shared := len(slices.DeleteFunc(slices.Clone(t.Words), func(word string) bool { return !slices.Contains(merged[i].Words, word) }))
			if !taken[i] && shared > most {
				best, most = i, shared
			}
		}
		if best < 0 {
			merged = append(merged, t)
			continue
		}
		into := &merged[best]
		into.Growth = (into.Growth*float64(len(into.IDs)) + t.Growth*float64(len(t.IDs))) / float64(len(into.IDs)+len(t.IDs))
		into.IDs, into.Score, taken[best] = append(into.IDs, t.IDs...), into.Score+t.Score, true
	}
	slices.SortStableFunc(merged, func(a, b engine.Theme) int { return cmp.Compare(b.Score, a.Score) })
	return merged
}
