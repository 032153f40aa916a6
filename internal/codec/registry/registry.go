// Package registry is a client of schema registries that speak Confluent's REST API.
package registry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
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
}

// Reference says where the schema that another knows as Name is registered.
type Reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// ErrNotFound matches the registry's own word that it has no such schema.
var ErrNotFound = errors.New("not in the schema registry")

// Schema returns the schema with this id.
func (c *Client) Schema(ctx context.Context, id int32) (s Schema, err error) {
	err = c.call(ctx, http.MethodGet, fmt.Sprintf("/schemas/ids/%d", id), nil, &s)
	if err == nil && s.Text == "" {
		err = errors.New("the schema registry answered without a schema: check the address in --schema-registry")
	}
	return s, err
}

// Subjects returns the subjects that hold the schema with this id.
func (c *Client) Subjects(ctx context.Context, id int32) ([]string, error) {
	var versions []Reference
	err := c.call(ctx, http.MethodGet, fmt.Sprintf("/schemas/ids/%d/versions?deleted=true", id), nil, &versions)
	subjects := make([]string, len(versions))
	for i, version := range versions {
		subjects[i] = version.Subject
	}
	return subjects, err
}

// Resolve returns the schema that a reference points to, even if it has been
// soft-deleted since: old messages still need it.
func (c *Client) Resolve(ctx context.Context, r Reference) (s Schema, err error) {
	err = c.call(ctx, http.MethodGet, fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(r.Subject), r.Version), nil, &s)
	return s, err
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
