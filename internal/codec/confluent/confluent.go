// Package confluent decodes messages in Confluent's wire format: a zero, the id of
// a schema in a registry, then Avro, Protobuf or JSON.
package confluent

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
)

const (
	// HeaderSize is the length of the zero and the id.
	HeaderSize = 5
	// maxCached bounds the cache against ids that are only noise.
	maxCached     = 10_000
	maxReferences = 500
	// A schema that was missing is asked for again after this long.
	rememberMissing = 30 * time.Second
)

// IsFramed reports whether b starts with a zero and a schema id, which is positive.
func IsFramed(b []byte) bool { return len(b) >= HeaderSize && b[0] == 0 && schemaID(b) > 0 }

func schemaID(b []byte) int32 { return int32(binary.BigEndian.Uint32(b[1:])) }

// Header returns what stands before a message of the schema with this id.
func Header(id int32) []byte { return binary.BigEndian.AppendUint32([]byte{0}, uint32(id)) }

// A Failure is an error of the registry or the context, and no fault of the message.
type Failure struct{ Err error }

func (f *Failure) Error() string { return f.Err.Error() }
func (f *Failure) Unwrap() error { return f.Err }

// A Decoder keeps each schema that it has fetched. It is safe for concurrent use.
type Decoder struct {
	client *registry.Client
	limits parse.Limits

	schemas sync.Map // id to *schema
	// fetching admits one fetch at a time, and guards cached.
	fetching chan struct{}
	cached   int
}

type schema struct {
	kind   string
	decode func(payload []byte) (parse.Value, error)
	// err is why the schema cannot be used, until expires if that is set.
	err     error
	expires time.Time

	subjectsMu sync.Mutex
	subjects   []string
}

// NewDecoder returns a Decoder. client may be nil, which is enough for JSON.
func NewDecoder(client *registry.Client, limits parse.Limits) *Decoder {
	return &Decoder{client: client, limits: limits, fetching: make(chan struct{}, 1)}
}

// Decode decodes a message. If want is set, its schema must be of that type.
func (d *Decoder) Decode(ctx context.Context, message []byte, want string) (parse.Value, error) {
	if !IsFramed(message) {
		return parse.Value{}, errors.New("it does not start with a zero and the id of a schema, so it was not written through a schema registry: check --format and --key-format")
	}
	payload := message[HeaderSize:]
	if d.client == nil {
		if len(payload) > 0 && payload[0] == '{' {
			if v, err := parse.ParseJSON(payload, d.limits); err == nil {
				return v, nil
			}
		}
		return parse.Value{}, errors.New("it was written through a schema registry: give the registry's address with --schema-registry")
	}
	s, err := d.schema(ctx, schemaID(message))
	if err != nil {
		return parse.Value{}, err
	}
	if want != "" && want != s.kind {
		return parse.Value{}, fmt.Errorf("schema %d is of type %s, and --format asks for %s", schemaID(message), s.kind, want)
	}
	v, err := s.decode(payload)
	if err != nil {
		err = fmt.Errorf("under schema %d: %w", schemaID(message), err)
	}
	return v, err
}

// IsKeyOf reports whether the schema that a framed key names could be that of
// the topic's keys. A plain long or UUID may look framed by chance.
func (d *Decoder) IsKeyOf(ctx context.Context, key []byte, topic string) (bool, error) {
	if d.client == nil {
		return false, nil
	}
	s, err := d.schema(ctx, schemaID(key))
	if errors.As(err, new(*Failure)) {
		return false, err
	} else if err != nil {
		return false, nil //nolint:nilerr // no such schema, so no framing
	}
	s.subjectsMu.Lock()
	defer s.subjectsMu.Unlock()
	if s.subjects == nil {
		subjects, err := d.client.Subjects(ctx, schemaID(key))
		if err != nil {
			return false, &Failure{fmt.Errorf("%w (it was asked whether a key of %d bytes is its own; --key-format settles that)", err, len(key))}
		}
		s.subjects = subjects
	}
	// Subjects that are named after records say nothing either way.
	return len(s.subjects) == 0 || slices.ContainsFunc(s.subjects, func(subject string) bool {
		// A mirrored topic has a prefix before the name that its subject has.
		if owner, isKey := strings.CutSuffix(subject, "-key"); isKey {
			return strings.HasSuffix(topic, owner)
		}
		return !strings.HasSuffix(subject, "-value")
	}), nil
}

func (d *Decoder) cachedSchema(id int32) *schema {
	if found, ok := d.schemas.Load(id); ok {
		if s := found.(*schema); s.expires.IsZero() || time.Now().Before(s.expires) {
			return s
		}
	}
	return nil
}

func (d *Decoder) schema(ctx context.Context, id int32) (*schema, error) {
	if s := d.cachedSchema(id); s != nil {
		return s, s.err
	}
	select {
	case d.fetching <- struct{}{}:
		defer func() { <-d.fetching }()
	case <-ctx.Done():
		return nil, &Failure{ctx.Err()}
	}
	if s := d.cachedSchema(id); s != nil {
		return s, s.err
	}
	s := &schema{}
	root, imports, err := d.fetch(ctx, id)
	switch {
	case errors.Is(err, registry.ErrNotFound):
		s.err = fmt.Errorf("schema %d is missing, so the message is damaged or --schema-registry names another registry: %w", id, err)
		s.expires = time.Now().Add(rememberMissing)
	case err != nil:
		return nil, &Failure{err}
	default:
		s.kind = cmp.Or(root.Type, registry.Avro)
		if s.decode, err = d.compile(s.kind, root, imports); err != nil {
			s.err = fmt.Errorf("schema %d cannot be used: %w", id, err)
		}
	}
	if d.cached++; d.cached > maxCached {
		d.schemas.Clear()
		d.cached = 1
	}
	d.schemas.Store(id, s)
	return s, s.err
}

// An imported schema is one that another refers to by name.
type imported struct{ name, text string }

// fetch returns a schema and all that it refers to, each after those that it needs.
func (d *Decoder) fetch(ctx context.Context, id int32) (root registry.Schema, imports []imported, err error) {
	if root, err = d.client.Schema(ctx, id); err != nil || root.Type == registry.JSON {
		return root, nil, err
	}
	seen := map[string]bool{}
	var follow func(registry.Schema) error
	follow = func(s registry.Schema) error {
		for _, reference := range s.References {
			if seen[reference.Name] {
				continue
			}
			if seen[reference.Name] = true; len(seen) > maxReferences {
				return fmt.Errorf("schema %d refers to more than %d others", id, maxReferences)
			}
			target, err := d.client.Resolve(ctx, reference)
			if err == nil {
				err = follow(target)
			}
			if err != nil {
				return err
			}
			imports = append(imports, imported{reference.Name, target.Text})
		}
		return nil
	}
	err = follow(root)
	return root, imports, err
}

func (d *Decoder) compile(kind string, root registry.Schema, imports []imported) (func([]byte) (parse.Value, error), error) {
	switch kind {
	case registry.Avro:
		return compileAvro(root.Text, imports, d.limits)
	case registry.Protobuf:
		return compileProtobuf(root.Text, imports, d.limits)
	case registry.JSON:
		return func(payload []byte) (parse.Value, error) { return parse.ParseJSON(payload, d.limits) }, nil
	}
	return nil, fmt.Errorf("its type %.20q is unknown", kind)
}
