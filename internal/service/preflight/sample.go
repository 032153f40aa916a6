package preflight

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
)

const (
	sampleSize = 500
	shown      = 3
	sampleTime = 30 * time.Second
)

type placed struct {
	partition int32
	kafka.Record
}

// sample decodes a topic's first records as the pipeline would, and shows what it makes of them.
func (c checker) sample(ctx context.Context, topic kafka.Topic) {
	ctx, cancel := context.WithTimeout(ctx, sampleTime)
	defer cancel()
	records, err := c.firstRecords(ctx, topic)
	if !c.passes(err) {
		return
	}
	if len(records) == 0 {
		c.say(Warning, "topic %q has no records yet, so the field settings are untested", topic.Name)
		return
	}

	var details []string
	options := c.config.Decode
	options.LabelTopics = []string{c.config.Labels}
	options.Notice = func(message string) { details = append(details, message) }
	decoder, err := ingest.NewDecoder(options)
	if !c.passes(err) {
		return
	}
	var examples []string
	var bad, labelled int
	var firstBad string
	for _, r := range records {
		place := fmt.Sprintf("partition %d offset %d", r.partition, r.Offset)
		events, err := decoder.DecodeWithHeaders(ctx, topic.Name, r.Key, r.Value, r.Header)
		if record := (*ingest.RecordError)(nil); errors.As(err, &record) {
			bad++
			firstBad = cmp.Or(firstBad, fmt.Sprintf("%s: %v", place, err))
		} else if !c.passes(err) {
			return
		}
		for _, e := range events {
			given := e.Label != "" || e.Labels != nil
			if given {
				labelled++
			}
			if len(examples) < shown || given && labelled == 1 {
				examples = append(examples, place+": "+describe(e))
			}
		}
	}

	if bad < len(records) {
		c.say(OK, "decoded %d of the first %d records of %q; %d have a label", len(records)-bad, len(records), topic.Name, labelled)
		for _, line := range slices.Concat([]string{fields(options)}, details, examples) {
			c.say(Detail, "%s", line)
		}
	}
	switch {
	case bad == len(records):
		c.say(Problem, "none of the first %d records of %q can be decoded: check --format and the field flags. At %s", bad, topic.Name, firstBad)
	case bad > 0 && labelled == 0 && (options.LabelField+options.RatingField != "" || len(options.LabelFields) > 0):
		c.say(Problem, "%d of them cannot be decoded, and no other has a label: check the field flags. At %s", bad, firstBad)
	case bad > 0 && c.config.DeadLetter == "":
		c.say(Problem, "%d of them cannot be decoded, and without --dead-letter the first stops the stream. At %s", bad, firstBad)
	case bad > 0:
		c.say(Warning, "%d of them cannot be decoded, and will go to %q. At %s", bad, c.config.DeadLetter, firstBad)
	}
}

// firstRecords shares the sample among the first few partitions that have records.
func (c checker) firstRecords(ctx context.Context, topic kafka.Topic) ([]placed, error) {
	next, err := c.client.Reader().StartOffsets(ctx, topic.All())
	if err != nil {
		return nil, err
	}
	ends, err := c.client.Reader().StableOffsets(ctx, topic.All())
	if err != nil {
		return nil, err
	}
	const maxPartitions = 8
	partitions := slices.DeleteFunc(topic.All(), func(p kafka.Partition) bool { return next[p] >= ends[p] })
	partitions = partitions[:min(len(partitions), maxPartitions)]

	fetcher := c.client.Reader().NewFetcher()
	defer fetcher.Close()
	var records []placed
	for _, p := range partitions {
		for wanted := len(records) + sampleSize/len(partitions); len(records) < wanted && next[p] < ends[p]; {
			batches, err := fetcher.Fetch(ctx, []kafka.Position{{Partition: p, Offset: next[p]}}, time.Second)
			if errors.Is(err, context.DeadlineExceeded) {
				return nil, fmt.Errorf("%s gave no records within %s", p, sampleTime)
			} else if err != nil {
				return nil, err
			}
			for _, b := range batches {
				next[p] = b.Next
				for _, r := range b.Records[:min(len(b.Records), wanted-len(records))] {
					records = append(records, placed{p.Index, r})
				}
			}
		}
	}
	return records, nil
}

// fields says where the settings send the decoder. Its own notices add what it chose by itself.
func fields(o ingest.Options) string {
	id, text, label := `the key, else "id"`, `"text", or the one that is plain to see`, fmt.Sprintf("%q", cmp.Or(o.LabelField, "label"))
	if n := len(o.LabelFields); n > 1 && o.MultiLabel {
		label = `"` + strings.Join(o.LabelFields, `" and "`) + `"`
	} else if n > 0 {
		label = fmt.Sprintf("%q", o.LabelFields[n-1])
	}
	if o.IDField != "" {
		id = fmt.Sprintf("%q", o.IDField)
	}
	if len(o.TextFields) > 0 {
		text = `"` + strings.Join(o.TextFields, `" and "`) + `"`
	}
	if o.RatingField != "" {
		label = fmt.Sprintf("%q at or above %g", o.RatingField, o.RatingThreshold)
	}
	return fmt.Sprintf("id from %s; text from %s; label from %s", id, text, label)
}

func describe(e ingest.Event) string {
	text := fmt.Sprintf("id %q", e.ID)
	switch e.Op {
	case ingest.PutText:
		if short := fmt.Sprintf("%.60s", e.Text); len(short) < len(e.Text) {
			e.Text = short + "…"
		}
		text += fmt.Sprintf(", text %q", e.Text)
	case ingest.PutVector:
		text += fmt.Sprintf(", a vector of length %d", len(e.Vector))
	case ingest.PutEdges:
		text += fmt.Sprintf(", %d edges", len(e.Edges))
	case ingest.SetLabel, ingest.Amend:
		if e.Label == "" && e.Labels == nil {
			text += ", label taken back"
		}
	case ingest.Delete:
		text += ", deleted"
	case ingest.Truncate:
		text = fmt.Sprintf("table %q emptied", e.Source)
	}
	if e.Label != "" {
		text += fmt.Sprintf(", label %q", e.Label)
	} else if e.Labels != nil {
		text += fmt.Sprintf(", labels %q", e.Labels)
	}
	return text
}
