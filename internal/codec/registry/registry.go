// Package registry is a client of schema registries that speak Confluent's REST API.
//
// A call waits out an outage, saying so, and fails on what waiting cannot mend. [ErrNotFound] is
// only ever the registry's own word that it lacks a schema, never the 404 of a wrong address,
// because callers give a record up on it. No error holds a password or a token.
//
// The kept alternative, github.com/twmb/franz-go/pkg/sr, would replace only the few paths in
// this file. It tries each address once, moves on only when no connection can be made, and reads
// answers of any size, so the waiting, the limits and the advice in client.go would all stay.
package registry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// The types of schema, as the API spells them.
const (
	Avro     = "AVRO"
	Protobuf = "PROTOBUF"
	JSON     = "JSON"
)

// Schema is a schema with the others that it imports.
type Schema struct {
	// Type is empty for Avro.
	Type       string      `json:"schemaType,omitempty"`
	Text       string      `json:"schema"`
	References []Reference `json:"references,omitempty"`

	context string // that it was found in, as SplitContext gives it
}

// Reference says where the schema that another knows as Name is registered.
type Reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// ErrNotFound matches the registry's own word that it has no such schema.
var ErrNotFound = errors.New("not in the schema registry")

// SplitContext splits a subject such as ":.linked:reviews-value" into ":.linked:" and the rest.
// The first is empty for the default context.
func SplitContext(subject string) (prefix, name string) {
	if rest, ok := strings.CutPrefix(subject, ":."); ok {
		if _, name, ok := strings.Cut(rest, ":"); ok {
			return subject[:len(subject)-len(name)], name
		}
	}
	return "", subject
}

// Schema returns the schema with this id. Only when it is given the subject does a registry look
// beyond its default context, where linked schemas are.
func (c *Client) Schema(ctx context.Context, id int32, subject string) (Schema, error) {
	var answer registered
	if err := c.getBySubject(ctx, fmt.Sprintf("/schemas/ids/%d", id), url.Values{}, subject, &answer); err != nil {
		return Schema{}, err
	}
	if answer.Subject == "" && subject != "" && len(answer.References) > 0 {
		// Older registries do not say where they found it, and its references are in the same context.
		subjects, err := c.Subjects(ctx, id, subject)
		if err != nil && !errors.As(err, new(*refusal)) {
			return Schema{}, err
		}
		if len(subjects) > 0 {
			answer.Subject = subjects[0]
		}
	}
	return answer.schema()
}

// SchemaByGUID returns the schema with this GUID, which is the same in every context.
func (c *Client) SchemaByGUID(ctx context.Context, guid string) (Schema, error) {
	var answer registered
	if err := c.call(ctx, http.MethodGet, "/schemas/guids/"+url.PathEscape(guid), nil, &answer); err != nil {
		return Schema{}, fmt.Errorf("a header names its schema by GUID, which takes a registry that has them: %w", err)
	}
	return answer.schema()
}

// registered is a schema as the registry sends it.
type registered struct {
	Schema
	Subject string `json:"subject"`
}

func (r registered) schema() (Schema, error) {
	if r.Text == "" {
		return Schema{}, errors.New("the schema registry answered without a schema: check the address in --schema-registry")
	}
	r.context, _ = SplitContext(r.Subject)
	return r.Schema, nil
}

// getBySubject asks again without the subject if that is what the registry turns down. A topic's
// subject need not exist, or be ours to read, where subjects are named after records.
func (c *Client) getBySubject(ctx context.Context, path string, query url.Values, subject string, answer any) error {
	if subject != "" {
		query.Set("subject", subject)
		err := c.call(ctx, http.MethodGet, path+"?"+query.Encode(), nil, answer)
		var refused *refusal
		if !errors.As(err, &refused) || refused.status == http.StatusUnauthorized {
			return err
		}
		query.Del("subject")
	}
	return c.call(ctx, http.MethodGet, strings.TrimSuffix(path+"?"+query.Encode(), "?"), nil, answer)
}

// Subjects returns the subjects that hold the schema which Schema returns for the same arguments.
func (c *Client) Subjects(ctx context.Context, id int32, subject string) ([]string, error) {
	var versions []Reference
	err := c.getBySubject(ctx, fmt.Sprintf("/schemas/ids/%d/versions", id), url.Values{"deleted": {"true"}}, subject, &versions)
	subjects := make([]string, len(versions))
	for i, version := range versions {
		subjects[i] = version.Subject
	}
	return subjects, err
}

// Resolve returns the schema that one of parent's references points to, even if it has been
// soft-deleted since: old messages still need it.
func (c *Client) Resolve(ctx context.Context, parent Schema, r Reference) (Schema, error) {
	answer := registered{Subject: r.Subject}
	if prefix, _ := SplitContext(r.Subject); prefix == "" {
		answer.Subject = parent.context + r.Subject
	}
	path := fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(answer.Subject), r.Version)
	if err := c.call(ctx, http.MethodGet, path, nil, &answer); err != nil {
		return Schema{}, err
	}
	return answer.schema()
}

// Register returns the id of a schema under a subject, and registers it if need
// be. Without the right to write it finds a schema that someone else registered.
func (c *Client) Register(ctx context.Context, subject string, s Schema) (int32, error) {
	var answer struct{ ID int32 }
	path := "/subjects/" + url.PathEscape(subject)
	err := c.call(ctx, http.MethodPost, path+"/versions", s, &answer)
	var refused *refusal
	switch {
	case !errors.As(err, &refused):
	case refused.status == http.StatusConflict:
		err = fmt.Errorf("%w; the subject %q holds another kind of message: use a new output topic, or delete the subject", err, subject)
	case c.call(ctx, http.MethodPost, path, s, &answer) == nil:
		err = nil
	}
	if err == nil && answer.ID <= 0 {
		err = errors.New("the schema registry answered without an id: check the address in --schema-registry")
	}
	return answer.ID, err
}

// Check asks each server once whether it answers and lets the client in.
func (c *Client) Check(ctx context.Context) error {
	for _, server := range c.servers {
		if _, err := c.try(ctx, server, http.MethodGet, "/subjects?limit=1", nil, new([]string)); err != nil {
			return err
		}
	}
	return nil
}
