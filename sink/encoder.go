// Package sink writes labels out: as the messages of a topic, with an
// [Encoder], and as files, with a [Writer].
//
// The same changes give the same bytes. A regular file appears whole or not at
// all, and ingest reads it back to the same ids and classes.
package sink

import (
	"context"
	"fmt"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/registry"
)

// EncoderOptions says how to encode messages.
type EncoderOptions struct {
	// Format is json, which is the default, avro or protobuf.
	Format string
	// Topic names the registry's subject for Avro and Protobuf: Topic-value.
	Topic    string
	Registry ingest.Registry
	// MultiLabel chooses the schema for changes that have [Change.MultiLabel].
	MultiLabel bool
	// Notice is told when the registry is out of reach. It may be nil.
	Notice func(message string)
}

// An Encoder turns changes into message values. It is safe for concurrent use.
type Encoder struct {
	header     []byte
	multiLabel bool
	encode     func(dst []byte, c Change) []byte
}

// NewEncoder returns an Encoder. For Avro and Protobuf it registers the schema,
// and waits while the registry is out of reach, until ctx ends.
func NewEncoder(ctx context.Context, options EncoderOptions) (*Encoder, error) {
	e, avro, protobuf := &Encoder{multiLabel: options.MultiLabel}, avroSchema, protobufSchema
	if options.MultiLabel {
		avro, protobuf = avroSetSchema, protobufSetSchema
	}
	var schema registry.Schema
	switch options.Format {
	case "", "json":
		return &Encoder{encode: appendJSON}, nil
	case "avro":
		e.encode, schema = appendAvro, registry.Schema{Text: avro}
	case "protobuf":
		e.encode, schema = appendProtobuf, registry.Schema{Type: registry.Protobuf, Text: protobuf}
	default:
		return nil, fmt.Errorf("%w: --output-format %q is not json, avro or protobuf", ingest.ErrOptions, options.Format)
	}
	if options.Registry.URL == "" || options.Topic == "" {
		return nil, fmt.Errorf("%w: --output-format %s needs --schema-registry and --output", ingest.ErrOptions, options.Format)
	}
	client, err := registry.New(registry.Config(options.Registry), options.Notice)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ingest.ErrOptions, err)
	}
	id, err := client.Register(ctx, options.Topic+"-value", schema)
	if err != nil {
		return nil, fmt.Errorf("registering the schema of the output: %w", err)
	}
	e.header = confluent.Header(id)
	return e, nil
}

// Encode returns the value of the message for c, or nil for a tombstone.
func (e *Encoder) Encode(c Change) []byte {
	if c.Deleted {
		return nil
	}
	if e.header != nil {
		c.MultiLabel = e.multiLabel // A message must fit its schema.
	}
	return e.encode(append(make([]byte, 0, 160+len(c.ID)+24*len(c.Scores)), e.header...), c)
}
