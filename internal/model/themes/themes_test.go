package themes

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// planted returns a graph in which each vertex has 6 edges to others of its group, or by chance stray to any.
func planted(groups []int, stray float64) Input {
	random, members := rand.New(rand.NewPCG(1, 0)), map[int][]int32{}
	for v, group := range groups {
		members[group] = append(members[group], int32(v))
	}
	rows := make([][]Edge, len(groups))
	for v, group := range groups {
		for range 6 {
			to := members[group][random.IntN(len(members[group]))]
			if random.Float64() < stray {
				to = int32(random.IntN(len(groups)))
			}
			if to != int32(v) {
				rows[v], rows[to] = append(rows[v], Edge{to, 1}), append(rows[to], Edge{int32(v), 1})
			}
		}
	}
	var in Input
	for v, row := range rows {
		in.Edges, in.Records = append(in.Edges, row...), append(in.Records, Record{Arrival: uint64(v + 1), Class: -1})
		in.EndRow()
	}
	return in
}

func inTurn(n, groups int) (list []int) {
	for v := range n {
		list = append(list, v%groups)
	}
	return list
}

// label gives a label to each of the first records of some groups, and infers that of the others.
func label(in Input, groups []int, each int, known ...int) Input {
	given := map[int]int{}
	for v, group := range groups {
		if slices.Contains(known, group) {
			given[group]++
			in.Records[v].Class, in.Records[v].Given = int32(group), given[group] <= each
		}
	}
	return in
}

func countIn(theme Theme, groups []int, group int) (n int) {
	for _, v := range theme.Vertices {
		if groups[v] == group {
			n++
		}
	}
	return n
}

func TestTheGroupWithoutLabelsComesFirst(t *testing.T) {
	groups := inTurn(2000, 5)
	in := label(planted(groups, 0.1), groups, 10, 0, 1, 3, 4)
	themes := Find(in)
	if len(themes) == 0 || countIn(themes[0], groups, 2) < max(250, len(themes[0].Vertices)*95/100) {
		t.Fatalf("got %d themes: %v", len(themes), themes)
	}
	if !reflect.DeepEqual(Find(in), themes) {
		t.Error("a second search differs")
	}
}

func TestALargeSeparateGroupIsFoundWhole(t *testing.T) {
	groups := inTurn(900, 3)
	if themes := Find(label(planted(groups, 0), groups, 5, 0, 1)); len(themes) != 1 || countIn(themes[0], groups, 2) != 300 {
		t.Errorf("got %v", themes)
	}
}

func TestWithoutLabelsEveryGroupIsAThemeAndAGrowingOneLeads(t *testing.T) {
	groups := append(inTurn(900, 3), slices.Repeat([]int{3}, 200)...)
	themes := Find(planted(groups, 0.05))
	if len(themes) != 4 || countIn(themes[0], groups, 3) < 150 || themes[0].Growth < 4 || themes[1].Growth > 0.5 {
		t.Errorf("got %v", themes)
	}
}

func TestNothingToGroup(t *testing.T) {
	lonely, groups := Input{Records: make([]Record, 50)}, inTurn(60, 2)
	for range lonely.Records {
		lonely.EndRow()
	}
	for _, in := range []Input{{}, lonely, label(planted(groups, 0), groups, 60, 0, 1)} {
		if themes := Find(in); len(themes) > 0 {
			t.Errorf("got %v", themes)
		}
	}
}

// modularity is the textbook sum over all pairs of vertices.
func modularity(g *Graph, community []int) (q float64) {
	total := 0.0
	for v := range g.len() {
		total += float64(g.degree(v))
	}
	for v := range g.len() {
		for _, e := range g.row(v) {
			if community[v] == community[e.To] {
				q += float64(e.Weight)
			}
		}
		for u := range g.len() {
			if community[v] == community[u] {
				q -= float64(g.degree(v)*g.degree(u)) / total
			}
		}
	}
	return q / total
}

func TestCommunitiesAreAsGoodAsThePlantedOnes(t *testing.T) {
	groups := inTurn(400, 8)
	in, found := planted(groups, 0.3), make([]int, len(groups))
	for i, members := range communities(&in.Graph, 1) {
		for _, v := range members {
			found[v] += i + 1
		}
	}
	if got, want := modularity(&in.Graph, found), modularity(&in.Graph, groups); got < want-0.01 || slices.Contains(found, 0) {
		t.Errorf("the modularity is %.3f, and %.3f as planted", got, want)
	}
}

func TestKeyWordsLeaveOutWhatAllTextsHave(t *testing.T) {
	words := NewKeyWords(100, func(v int32) string {
		if v < 10 {
			return fmt.Sprint("The <b>Parcel</b> is the ", []string{"late", "hasn’t", "late"}[v%3], " one", v)
		}
		return "The kettle is the best"
	})
	if got := words.Of([]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}); !slices.Equal(got, []string{"parcel", "late", "hasn't"}) {
		t.Errorf("got %q", got)
	}
}
