// Command simulate runs a stream through the engine in ways that dynlp label
// has no flag for. The first two print {"id", "label", "source"} for each record.
//
//	simulate prior STREAM         the prior's labels, without the graph
//	simulate queue STREAM TRUTH   200 labels on the records that the review queue asks for
//	simulate shares STREAM        each period with its estimated class shares
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/feed"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

const (
	batch, waveBatch = 1000, 500
	// A person answers one page of the queue before it is fetched again.
	answers, page = 200, 10
)

type label struct {
	ID     string      `json:"id"`
	Label  string      `json:"label"`
	Source sink.Source `json:"source"`
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) == 2 && args[0] == "shares" {
		return printPeriods(args[1])
	}
	queue := len(args) == 3 && args[0] == "queue"
	if !queue && (len(args) != 2 || args[0] != "prior") {
		return errors.New("usage: simulate prior STREAM | queue STREAM TRUTH | shares STREAM")
	}
	e, err := stream(args[1], batch)
	if err == nil && queue {
		err = answerQueue(e, args[2])
	}
	if err != nil {
		return err
	}
	out := bufio.NewWriter(os.Stdout)
	encoder := json.NewEncoder(out)
	for record := range e.Labels() {
		if !queue {
			record.Label = e.Inspect().PriorLabel(record.ID)
		}
		if err := encoder.Encode(label{record.ID, record.Label, record.Source}); err != nil {
			return err
		}
	}
	return out.Flush()
}

func printPeriods(path string) error {
	e, err := stream(path, waveBatch)
	if err != nil {
		return err
	}
	for _, period := range e.Inspect().Periods() {
		if err := json.NewEncoder(os.Stdout).Encode(period); err != nil {
			return err
		}
	}
	return nil
}

func stream(path string, batch int) (*engine.Engine, error) {
	labeller, err := dynlp.New(dynlp.Options{})
	if err != nil {
		return nil, err
	}
	file, err := ingest.Open(context.Background(), path, ingest.DefaultOptions())
	if err != nil {
		return nil, err
	}
	return engine.Of(labeller), feed.Run(context.Background(), file, labeller, feed.Options{Batch: batch})
}

func answerQueue(e *engine.Engine, truthPath string) error {
	data, err := os.ReadFile(truthPath)
	if err != nil {
		return err
	}
	var truth map[string]string
	if err := json.Unmarshal(data, &truth); err != nil {
		return err
	}
	for range answers / page {
		var events []ingest.Event
		for _, record := range e.Inspect().Queue(page) {
			events = append(events, ingest.Event{Op: ingest.SetLabel, ID: record.ID, Label: truth[record.ID]})
		}
		for ; len(events) > 0 || e.Busy(); events = nil {
			if _, err := e.Apply(engine.Window{Events: events, Drain: true}); err != nil {
				return err
			}
		}
	}
	return nil
}
