package confluent

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"

	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
)

const (
	// HeaderSize is the length of the zero and the id.
	HeaderSize = 5

	// KeySchemaHeader and ValueSchemaHeader are the record headers in which a serializer may name
	// a schema, in place of the zero and the id.
	KeySchemaHeader   = "__key_schema_id"
	ValueSchemaHeader = "__value_schema_id"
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

	schemas sync.Map // schemaKey to *schema
	// fetching admits one fetch at a time, and guards cached.
	fetching chan struct{}
	cached   int
}

// NewDecoder returns a Decoder. client may be nil, which is enough for JSON.
func NewDecoder(client *registry.Client, limits parse.Limits) *Decoder {
	return &Decoder{client: client, limits: limits, fetching: make(chan struct{}, 1)}
}

// Origin says where a key or a value was found.
type Origin struct {
	Topic string
	IsKey bool
	// SchemaHeader is the value of its KeySchemaHeader or ValueSchemaHeader, or nil.
	SchemaHeader []byte
}

// Decode decodes a key or a value. If want is set, its schema must be of that type.
func (d *Decoder) Decode(ctx context.Context, from Origin, message []byte, want string) (parse.Value, error) {
	if from.SchemaHeader == nil {
		return d.decodeFramed(ctx, from, message, want)
	}
	v, err := d.decodeByHeader(ctx, from, message, want)
	if err == nil || errors.As(err, new(*Failure)) {
		return v, err
	}
	// JSON needs no schema. And a processor that writes a value anew may pass its old headers on.
	if v, ok := d.plainJSON(message); ok && (want == "" || want == registry.JSON) {
		return v, nil
	}
	if v, other := d.decodeFramed(ctx, from, message, want); other == nil || errors.As(other, new(*Failure)) {
		return v, other
	}
	return v, err
}

func (d *Decoder) plainJSON(payload []byte) (v parse.Value, ok bool) {
	if len(payload) == 0 || payload[0] != '{' {
		return v, false
	}
	v, err := parse.ParseJSON(payload, d.limits)
	return v, err == nil
}

func (d *Decoder) decodeFramed(ctx context.Context, from Origin, message []byte, want string) (parse.Value, error) {
	if !IsFramed(message) {
		return parse.Value{}, errors.New("it does not start with a zero and the id of a schema, so it was not written through a schema registry: check --format and --key-format")
	}
	payload := message[HeaderSize:]
	if d.client == nil {
		if v, ok := d.plainJSON(payload); ok {
			return v, nil
		}
		return parse.Value{}, errors.New("it was written through a schema registry: give the registry's address with --schema-registry")
	}
	return d.decode(ctx, schemaKey{id: schemaID(message), topic: from.Topic, isKey: from.IsKey}, payload, want)
}

// decodeByHeader reads a header of a one and a GUID, or of a zero and an id. For Protobuf the
// indexes of the message's type follow there, where they would otherwise lead the payload.
func (d *Decoder) decodeByHeader(ctx context.Context, from Origin, payload []byte, want string) (parse.Value, error) {
	const guidHeaderSize = 1 + len(uuid.UUID{})
	header, name := from.SchemaHeader, ValueSchemaHeader
	if from.IsKey {
		name = KeySchemaHeader
	}
	var key schemaKey
	switch {
	case d.client == nil:
		return parse.Value{}, fmt.Errorf("its schema is named in the header %s: give the registry's address with --schema-registry", name)
	case len(header) >= guidHeaderSize && header[0] == 1:
		key, header = schemaKey{guid: uuid.UUID(header[1:guidHeaderSize])}, header[guidHeaderSize:]
	case IsFramed(header):
		key, header = schemaKey{id: schemaID(header), topic: from.Topic, isKey: from.IsKey}, header[HeaderSize:]
	default:
		return parse.Value{}, fmt.Errorf("the header %s holds neither the GUID nor the id of a schema", name)
	}
	if len(header) > 0 {
		payload = slices.Concat(header, payload)
	}
	return d.decode(ctx, key, payload, want)
}

func (d *Decoder) decode(ctx context.Context, key schemaKey, payload []byte, want string) (parse.Value, error) {
	s, err := d.schema(ctx, key)
	if err != nil {
		return parse.Value{}, err
	}
	if want != "" && want != s.kind {
		return parse.Value{}, fmt.Errorf("schema %s is of type %s, and --format asks for %s", key, s.kind, want)
	}
	v, err := s.decode(payload)
	if err != nil {
		err = fmt.Errorf("under schema %s: %w", key, err)
	}
	return v, err
}

// IsKeyOf reports whether the schema that a framed key names could be that of
// the topic's keys. A plain long or UUID may look framed by chance.
func (d *Decoder) IsKeyOf(ctx context.Context, key []byte, topic string) (bool, error) {
	if d.client == nil {
		return false, nil
	}
	named := schemaKey{id: schemaID(key), topic: topic, isKey: true}
	s, err := d.schema(ctx, named)
	if errors.As(err, new(*Failure)) {
		return false, err
	} else if err != nil {
		return false, nil //nolint:nilerr // no such schema, so no framing
	}
	s.subjectsMu.Lock()
	defer s.subjectsMu.Unlock()
	if s.subjects == nil {
		subjects, err := d.client.Subjects(ctx, named.id, named.subject())
		if err != nil {
			return false, &Failure{fmt.Errorf("%w (it was asked whether a key of %d bytes is its own; --key-format settles that)", err, len(key))}
		}
		s.subjects = subjects
	}
	// Subjects that are named after records say nothing either way.
	return len(s.subjects) == 0 || slices.ContainsFunc(s.subjects, func(subject string) bool {
		_, subject = registry.SplitContext(subject)
		// A mirrored topic has a prefix before the name that its subject has.
		if owner, isKey := strings.CutSuffix(subject, "-key"); isKey {
			return strings.HasSuffix(topic, owner)
		}
		return !strings.HasSuffix(subject, "-value")
	}), nil
}
