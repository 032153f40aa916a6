package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
)

// ErrNoLabelsTopic says that there is nowhere to send a label.
var ErrNoLabelsTopic = errors.New("there is no labels topic: start with --labels TOPIC")

// SendLabel is SendLabels for one id.
func (p *Pipeline) SendLabel(ctx context.Context, id, label string) error {
	return p.SendLabels(ctx, []string{id}, label)
}

// SendLabels writes a label for each id to the labels topic, from where it takes
// effect like any other. An empty one takes the label back.
func (p *Pipeline) SendLabels(ctx context.Context, ids []string, label string) error {
	return p.sendLabels(ctx, ids, ingest.Event{Op: ingest.SetLabel, Label: strings.TrimSpace(label)})
}

// SendLabelSets is SendLabels under --multi-label. A nil list takes the label back.
func (p *Pipeline) SendLabelSets(ctx context.Context, ids, labels []string) error {
	return p.sendLabels(ctx, ids, ingest.Event{Op: ingest.SetLabel, Labels: labels})
}

func (p *Pipeline) sendLabels(ctx context.Context, ids []string, given ingest.Event) (err error) {
	if p.config.Labels == "" {
		return ErrNoLabelsTopic
	}
	messages := make([]kafka.Message, len(ids))
	for i, id := range ids {
		messages[i] = kafka.Message{Topic: p.config.Labels, Key: []byte(id)}
		if messages[i].Value, err = p.labelValue(ctx, id, given); err != nil {
			return err
		}
	}
	p.labelling.Lock()
	defer p.labelling.Unlock()
	if p.labelProducer == nil {
		if p.labelProducer, err = p.client.NewProducer(ctx, kafka.ProducerConfig{}); err != nil {
			return err
		}
	}
	if err = p.labelProducer.Send(ctx, messages); err != nil {
		p.labelProducer = nil
	}
	return err
}

// labelValue returns a value that the decoder, with the user's fields and format,
// reads back as this label. Anything else would stop the stream.
func (p *Pipeline) labelValue(ctx context.Context, id string, given ingest.Event) ([]byte, error) {
	given.ID = id
	label := given.Label
	if given.Labels != nil {
		label = string(jsonwriter.Strings(nil, given.Labels))
	}
	forms := [][]byte{given.AppendJSON(nil), []byte(label), nil}
	var refusal error
	for _, value := range forms {
		events, err := p.decoder.Decode(ctx, p.config.Labels, []byte(id), value)
		if err == nil && len(events) == 1 && events[0].ID == id && events[0].Label == given.Label && engine.SetKey(events[0].Labels) == engine.SetKey(given.Labels) {
			return value, nil
		}
		if refusal == nil {
			refusal = err
		}
	}
	return nil, errors.Join(fmt.Errorf("topic %q cannot carry the label %q for %q under the present --format and fields", p.config.Labels, label, id), refusal)
}
