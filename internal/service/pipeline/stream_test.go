package pipeline_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

var vocabulary = map[string][]string{
	"good": strings.Fields("superb sturdy lovely quick bright comfy reliable elegant quiet roomy"),
	"bad":  strings.Fields("broken flimsy awful slow dim noisy leaky rusty cramped faulty"),
	"":     strings.Fields("lamp chair kettle desk boot phone tent bag clock fan"),
}

// stream makes a seeded, synthetic mix of inserts, edits, labels, deletions and bad records.
type stream struct {
	rng           *rand.Rand
	input, labels string
	ids           int
	bad           float64
	clock         time.Time
	multiLabel    bool
}

func newStream(seed uint64, input, labels string, ids int) *stream {
	return &stream{rng: rand.New(rand.NewPCG(seed, 0)), input: input, labels: labels, ids: ids, clock: time.Now().Add(-time.Hour)}
}

func (s *stream) next(n int) (messages []kafka.Message) {
	for range n {
		message := s.event()
		s.clock = s.clock.Add(10 * time.Millisecond)
		message.Time = s.clock
		messages = append(messages, message)
	}
	return messages
}

func (s *stream) event() kafka.Message {
	number := s.rng.IntN(s.ids)
	id, class := fmt.Sprintf("r%d", number), []string{"good", "bad"}[s.rng.IntN(2)]
	// Kafka keeps no order between topics, so an id that is labelled on the other one is never deleted.
	apart := s.labels != "" && number%5 == 0
	labelTopic := s.input
	if apart {
		labelTopic = s.labels
	}
	var label any = class
	text := func() string { return s.text(class) }
	if s.multiLabel {
		set := [][]string{{}, {"good"}, {"bad"}, {"good", "bad"}}[s.rng.IntN(4)]
		label, text = set, func() string {
			parts := []string{s.text("")}
			for _, class := range set {
				parts = append(parts, s.text(class))
			}
			return strings.Join(parts, " ")
		}
	}
	switch draw := s.rng.Float64(); {
	case draw < s.bad:
		return kafka.Message{Topic: []string{s.input, labelTopic}[s.rng.IntN(2)], Key: []byte(id), Value: []byte(`{"text": `)}
	case draw > 0.88 && !apart:
		return kafka.Message{Topic: s.input, Key: []byte(id)}
	case draw > 0.86:
		return message(labelTopic, id, "label", nil)
	case draw > 0.82:
		return message(labelTopic, id, "label", label)
	case draw > 0.72:
		return message(s.input, id, "text", text(), "label", label)
	}
	return message(s.input, id, "text", text())
}

func (s *stream) text(class string) string {
	var words []string
	for _, from := range []string{class, class, class, "", ""} {
		words = append(words, vocabulary[from][s.rng.IntN(len(vocabulary[from]))])
	}
	return strings.Join(words, " ")
}

// message takes field names and values in turn.
func message(topic, id string, fields ...any) kafka.Message {
	object := map[string]any{}
	for i := 0; i < len(fields); i += 2 {
		object[fields[i].(string)] = fields[i+1]
	}
	return kafka.Message{Topic: topic, Key: []byte(id), Value: must(json.Marshal(object))}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
