package kafka_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

// newMember returns a member whose assignor deals out two partitions, and tells everyone all user data.
func newMember(t *testing.T, client *kafka.Client, group, topic, instance string, session time.Duration) *kafka.Group {
	t.Helper()
	g := client.NewGroup(kafka.GroupConfig{
		Group: group, InstanceID: instance, Topics: []string{topic}, SessionTimeout: session,
		Assign: func(_ context.Context, members []kafka.Member) (map[string]kafka.Assignment, error) {
			var everyone []byte
			for _, m := range members {
				everyone = append(everyone, m.UserData...)
			}
			plan := map[string]kafka.Assignment{}
			for i := range 2 {
				id := members[i%len(members)].ID
				plan[id] = kafka.Assignment{Partitions: append(plan[id].Partitions, kafka.Partition{Topic: topic, Index: int32(i)}), UserData: everyone}
			}
			return plan, nil
		},
	})
	t.Cleanup(g.Close)
	return g
}

const longSession = 4 * time.Minute // a test that waits it out fails

func join(t *testing.T, g *kafka.Group, userData string) *kafka.Generation {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	generation, err := g.Join(ctx, []byte(userData))
	must(t, err)
	return generation
}

// joinBeside has newcomer join, and member follow the rebalance that this starts.
func joinBeside(t *testing.T, member *kafka.Group, current *kafka.Generation, newcomer *kafka.Group) (ofMember, ofNewcomer *kafka.Generation) {
	t.Helper()
	joined := make(chan error, 1)
	go func() {
		var err error
		ofNewcomer, err = newcomer.Join(t.Context(), []byte("b"))
		joined <- err
	}()
	wantEnd(t, current, kafka.ErrRebalance)
	ofMember = join(t, member, "a")
	must(t, <-joined)
	return ofMember, ofNewcomer
}

func wantEnd(t *testing.T, g *kafka.Generation, want error) {
	t.Helper()
	select {
	case <-g.Done():
	case <-time.After(2 * time.Minute):
	}
	if !errors.Is(g.Err(), want) {
		t.Fatalf("the generation ended with %v, want %v", g.Err(), want)
	}
}

func wantAssignment(t *testing.T, g *kafka.Generation, userData string, indexes ...int32) {
	t.Helper()
	var got []int32
	for _, p := range g.Assignment.Partitions {
		got = append(got, p.Index)
	}
	if !slices.Equal(got, indexes) || string(g.Assignment.UserData) != userData {
		t.Fatalf("got %v and %q, want %v and %q", got, g.Assignment.UserData, indexes, userData)
	}
}

func TestMembersShareWorkAndHandItBack(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, group := c.Topic("in", 2), c.Name("group")
	a, b := newMember(t, c.Client, group, topic, "a", longSession), newMember(t, c.Client, group, topic, "b", longSession)
	alone := join(t, a, "a")
	wantAssignment(t, alone, "a", 0, 1)
	ofA, ofB := joinBeside(t, a, alone, b)
	wantAssignment(t, ofA, "ab", 0)
	wantAssignment(t, ofB, "ab", 1)
	ofA, _ = joinBeside(t, a, ofA, b) // a follower can ask for a rebalance, with nothing changed

	// kafka-go hides these refusals, which come for each partition.
	if err := c.Client.Admin().CommitOffsets(ctx, group, alone, commitAt(topic, 1)); !errors.Is(err, kafka.ErrRebalance) {
		t.Fatalf("a commit from an old generation gave %v", err)
	}
	must(t, c.Client.Admin().CommitOffsets(ctx, group, ofA, commitAt(topic, 2)))
	wantCommitted(t, c.Client, group, topic, 2)
	p := newProducer(t, c.Client, c.Name("txn"))
	if err := p.SendOffsets(ctx, group, alone, commitAt(topic, 3)); !errors.Is(err, kafka.ErrRebalance) {
		t.Fatalf("a transaction from an old generation gave %v", err)
	}
	must(t, p.Abort(ctx))
	for i, member := range []*kafka.Generation{ofA, nil} {
		must(t, p.SendOffsets(ctx, group, member, commitAt(topic, int64(4+i))))
		must(t, p.Commit(ctx))
		wantCommitted(t, c.Client, group, topic, int64(4+i))
	}

	must(t, b.Leave(ctx))
	wantEnd(t, ofA, kafka.ErrRebalance)
	wantAssignment(t, join(t, a, "a"), "a", 0, 1)
}

func TestRestartedStaticMemberResumesAtOnceAndFencesItsPast(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic, group := c.Topic("in", 2), c.Name("group")
	past := newMember(t, c.Client, group, topic, "a", longSession)
	old := join(t, past, "before")
	restarted := newMember(t, c.Client, group, topic, "a", longSession)
	if got := join(t, restarted, "after"); len(got.Assignment.Partitions) != 2 {
		t.Fatalf("the restart got %+v", got.Assignment)
	}
	wantEnd(t, old, kafka.ErrFenced)
	if _, err := past.Join(t.Context(), nil); !errors.Is(err, kafka.ErrFenced) {
		t.Fatalf("the fenced member joined again with %v", err)
	}
	wantAssignment(t, join(t, restarted, "after"), "after", 0, 1)
}

func TestMemberCutOffFromItsCoordinatorKnowsThatItIsOut(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic := c.Topic("in", 2)
	dialer := kafkatest.NewFlakyDialer(1)
	dialer.SetRates(0, 0)
	config := c.Config()
	config.Dial = dialer.Dial
	g := newMember(t, c.NewClient(config), c.Name("group"), topic, "", time.Second)
	generation := join(t, g, "a")
	dialer.SetRates(1, 0)
	wantEnd(t, generation, kafka.ErrEvicted)
	dialer.SetRates(0, 0)
	wantAssignment(t, join(t, g, "a"), "a", 0, 1)
}
