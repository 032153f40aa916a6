package kafka

import (
	"slices"
)

// Client holds the connections to one cluster, and hands out the roles that share them.
// It is safe for concurrent use.
type Client struct {
	cluster *cluster
	limits  *writeLimits
}

// NewClient checks the configuration and reads the files that it names. It does not connect.
func NewClient(config Config) (*Client, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	limits, err := newWriteLimits(config)
	if err != nil {
		return nil, err
	}
	d, err := newDialer(config)
	if err != nil {
		return nil, err
	}
	return &Client{newCluster(config, d), limits}, nil
}

// Close closes the idle connections. Calls under way end with their contexts.
func (c *Client) Close() { c.cluster.pool.close() }

// Admin returns the role that manages topics and groups.
func (c *Client) Admin() Admin { return Admin{c.cluster} }

// Reader returns the role that lists offsets and fetches records.
func (c *Client) Reader() Reader { return Reader{c.cluster} }

// Access returns the role that tests connections and ACLs.
func (c *Client) Access() Access { return Access{c.cluster} }

// Bootstrap returns the addresses that the client starts from.
func (c *Client) Bootstrap() []string { return slices.Clone(c.cluster.config.Brokers) }

// Security describes how connections are protected.
func (c *Client) Security() string {
	d, text := c.cluster.pool.dialer, "without TLS"
	switch t := d.config.TLS; {
	case t.Insecure:
		text = "with TLS that checks no certificate"
	case d.tls != nil && d.tls.GetClientCertificate != nil:
		text = "with mutual TLS"
	case d.tls != nil:
		text = "with TLS"
	}
	if d.mechanism != nil {
		text += ", logged in by " + d.mechanism.Name()
	}
	return text
}
