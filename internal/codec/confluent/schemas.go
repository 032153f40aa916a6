package confluent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
)

const (
	// maxCached bounds the cache against ids that are only noise.
	maxCached     = 10_000
	maxReferences = 500
	// A schema that was missing is asked for again after this long.
	rememberMissing = 30 * time.Second
)

// schemaKey names a schema by its GUID, or by its id. An id is unique only within one of the
// registry's contexts, and the topic's subject tells which.
type schemaKey struct {
	guid  uuid.UUID
	id    int32
	topic string
	isKey bool
}

func (k schemaKey) String() string {
	if k.id == 0 {
		return k.guid.String()
	}
	return strconv.Itoa(int(k.id))
}

func (k schemaKey) subject() string {
	switch {
	case k.topic == "":
		return ""
	case k.isKey:
		return k.topic + "-key"
	}
	return k.topic + "-value"
}

type decodeFunc func(payload []byte) (parse.Value, error)

type schema struct {
	kind   string
	decode decodeFunc
	// err is why the schema cannot be used, until expires if that is set.
	err     error
	expires time.Time

	subjectsMu sync.Mutex
	subjects   []string
}

func (d *Decoder) cachedSchema(key schemaKey) *schema {
	if found, ok := d.schemas.Load(key); ok {
		if s := found.(*schema); s.expires.IsZero() || time.Now().Before(s.expires) {
			return s
		}
	}
	return nil
}

func (d *Decoder) schema(ctx context.Context, key schemaKey) (*schema, error) {
	if s := d.cachedSchema(key); s != nil {
		return s, s.err
	}
	select {
	case d.fetching <- struct{}{}:
		defer func() { <-d.fetching }()
	case <-ctx.Done():
		return nil, &Failure{ctx.Err()}
	}
	if s := d.cachedSchema(key); s != nil {
		return s, s.err
	}
	s := &schema{}
	root, imports, err := d.fetch(ctx, key)
	switch {
	case errors.Is(err, registry.ErrNotFound):
		s.err = fmt.Errorf("schema %s is missing, so the message is damaged or --schema-registry names another registry: %w", key, err)
		s.expires = time.Now().Add(rememberMissing)
	case err != nil:
		return nil, &Failure{err}
	default:
		s.kind = cmp.Or(root.Type, registry.Avro)
		if s.decode, err = d.compile(s.kind, root, imports); err != nil {
			s.err = fmt.Errorf("schema %s cannot be used: %w", key, err)
		}
	}
	if d.cached++; d.cached > maxCached {
		d.schemas.Clear()
		d.cached = 1
	}
	d.schemas.Store(key, s)
	return s, s.err
}

// An imported schema is one that another refers to by name.
type imported struct{ name, text string }

// fetch returns a schema and all that it refers to, each after those that it needs.
func (d *Decoder) fetch(ctx context.Context, key schemaKey) (root registry.Schema, imports []imported, err error) {
	if key.id == 0 {
		root, err = d.client.SchemaByGUID(ctx, key.String())
	} else {
		root, err = d.client.Schema(ctx, key.id, key.subject())
	}
	if err != nil || root.Type == registry.JSON {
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
				return fmt.Errorf("schema %s refers to more than %d others", key, maxReferences)
			}
			target, err := d.client.Resolve(ctx, s, reference)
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

func (d *Decoder) compile(kind string, root registry.Schema, imports []imported) (decodeFunc, error) {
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
