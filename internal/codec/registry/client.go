package registry

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

const (
	mediaType      = "application/vnd.schemaregistry.v1+json"
	maxAnswerBytes = 16 << 20
	requestTimeout = 15 * time.Second
	firstPause     = 50 * time.Millisecond
	longestPause   = 5 * time.Second
	// remindEvery is how often the log hears of an outage that goes on.
	remindEvery = 30 * time.Second
)

// Config says how to reach a registry. ingest.Registry documents the fields.
type Config struct {
	URL                       string
	User, Password, Token     string
	CAFile, CertFile, KeyFile string
}

// A Client waits out an outage, and fails on what waiting cannot mend. It is safe for concurrent use.
type Client struct {
	config  Config
	servers []*url.URL
	// current counts failures, so that the server that answered last is asked first.
	current atomic.Uint32
	http    *http.Client
	notice  func(message string)
}

// New returns a Client without contacting the registry. notice may be nil.
func New(config Config, notice func(message string)) (*Client, error) {
	c := &Client{config: config, notice: notice}
	if notice == nil {
		c.notice = func(string) {}
	}
	for address := range strings.SplitSeq(config.URL, ",") {
		server, err := url.Parse(strings.TrimRight(strings.TrimSpace(address), "/"))
		if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" {
			// The address is not repeated, because it may hold a password.
			return nil, errors.New("--schema-registry must be a URL such as https://registry:8081, or several with commas between")
		}
		if server.Scheme == "http" && config.CAFile+config.CertFile != "" {
			return nil, errors.New("--schema-registry-ca and --schema-registry-cert need an address that starts with https://")
		}
		c.servers = append(c.servers, server)
	}
	switch {
	case config.Token != "" && config.User != "":
		return nil, errors.New("give --schema-registry-token or --schema-registry-user, not both")
	case config.Password != "" && config.User == "":
		return nil, errors.New("--schema-registry-password needs --schema-registry-user")
	case strings.ContainsAny(strings.TrimSpace(config.Token), "\r\n\x00"):
		return nil, errors.New("--schema-registry-token must be one line")
	}
	security, err := config.tls()
	if err != nil {
		return nil, err
	}
	c.http = &http.Client{
		Timeout:   requestTimeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: security, IdleConnTimeout: time.Minute},
		// A redirect is usually to a page to log in, and would turn a POST into a GET.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return c, nil
}

func (c Config) tls() (*tls.Config, error) {
	security := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("--schema-registry-ca: %w", err)
		}
		if security.RootCAs = x509.NewCertPool(); !security.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--schema-registry-ca: %s holds no certificate in PEM", c.CAFile)
		}
	}
	if c.CertFile != "" || c.KeyFile != "" {
		pair, err := tls.LoadX509KeyPair(c.CertFile, cmp.Or(c.KeyFile, c.CertFile))
		if err != nil {
			return nil, fmt.Errorf("--schema-registry-cert and --schema-registry-key: %w", err)
		}
		security.Certificates = []tls.Certificate{pair}
	}
	return security, nil
}

// call asks the servers in turn until one gives an answer that is final, or ctx ends.
func (c *Client) call(ctx context.Context, method, path string, request, answer any) error {
	var body []byte
	if request != nil {
		var err error
		if body, err = json.Marshal(request); err != nil {
			return err
		}
	}
	var told time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		var err error
		for range c.servers {
			var again bool
			again, err = c.try(ctx, c.servers[int(c.current.Load())%len(c.servers)], method, path, body, answer)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if !again {
				if !told.IsZero() {
					c.notice("the schema registry answers again")
				}
				return err
			}
			c.current.Add(1)
		}
		if time.Since(told) >= remindEvery {
			c.notice(fmt.Sprintf("%v; waiting for it", err))
			told = time.Now()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// try makes one request, and reports whether another might fare better.
func (c *Client) try(ctx context.Context, server *url.URL, method, path string, body []byte, answer any) (again bool, err error) {
	bare := *server
	bare.User = nil
	request, err := http.NewRequestWithContext(ctx, method, bare.String()+path, bytes.NewReader(body))
	if err != nil {
		return false, err
	}
	request.Header.Set("Accept", mediaType+", application/json")
	request.Header.Set("Content-Type", mediaType)
	switch password, _ := server.User.Password(); {
	case c.config.Token != "":
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(c.config.Token))
	case c.config.User != "":
		request.SetBasicAuth(c.config.User, c.config.Password)
	case server.User != nil:
		request.SetBasicAuth(server.User.Username(), password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		advice := tlsAdvice(err)
		return advice == "", fmt.Errorf("cannot reach the schema registry: %w%s", err, advice)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return true, fmt.Errorf("the schema registry at %s broke off its answer: %w", &bare, err)
	}
	if status := response.StatusCode; status != http.StatusOK {
		refused := &refusal{server: bare.String(), status: status}
		if json.Unmarshal(data, refused) != nil || refused.Message == "" {
			refused.Message = http.StatusText(status)
		}
		return status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout, refused
	}
	if err := json.Unmarshal(data, answer); err != nil {
		return false, fmt.Errorf("%s does not answer like a schema registry (%w): check the address in --schema-registry", &bare, err)
	}
	return false, nil
}

// tlsAdvice returns the way out of a failure of TLS, or nothing if err is none.
func tlsAdvice(err error) string {
	var alert *net.OpError
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "; check the host's name, and give its authority with --schema-registry-ca"
	case errors.Is(err, http.ErrSchemeMismatch):
		return "; start the address with http://"
	case errors.As(err, &alert) && alert.Op == "remote error" && !strings.Contains(alert.Error(), "internal error"):
		return "; if it wants a client certificate, give --schema-registry-cert and --schema-registry-key"
	}
	return ""
}

// A refusal is an answer other than 200.
type refusal struct {
	server  string
	status  int
	Code    int `json:"error_code"`
	Message string
}

func (r *refusal) Error() string {
	advice := ""
	switch {
	case r.status == http.StatusUnauthorized, r.status == http.StatusForbidden:
		advice = "; check --schema-registry-user and --schema-registry-password, or --schema-registry-token, and their rights"
	case r.status <= http.StatusNotFound && !r.Is(ErrNotFound):
		advice = "; check the address in --schema-registry"
	}
	return fmt.Sprintf("the schema registry at %s answered %d: %.300s%s", r.server, r.status, r.Message, advice)
}

// Is tells the registry's 404, which has a longer code of its own, from that of a wrong address.
func (r *refusal) Is(target error) bool {
	return target == ErrNotFound && r.Code/100 == http.StatusNotFound
}
