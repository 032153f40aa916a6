package security

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const oauthBearer = "OAUTHBEARER"

var errTokenEndpointDown = unavailable("the OAuth token endpoint is not answering")

// OAuth holds the settings for OAUTHBEARER with the client credentials grant.
type OAuth struct {
	TokenURL         string
	ClientID         string
	ClientSecret     Secret
	ClientSecretFile string
	Scope            string            // separated by spaces
	Extensions       map[string]string // SASL extensions, such as Confluent Cloud's logicalCluster
	CA               string            // of the token endpoint; the system's roots if empty
}

var (
	extensionKey   = regexp.MustCompile(`^[A-Za-z]+$`) // RFC 7628, section 3.1
	extensionValue = regexp.MustCompile(`^[\x20-\x7e]+$`)
	errorCode      = regexp.MustCompile(`^[a-z_]{1,40}$`)
)

func (o OAuth) load() (sasl.Mechanism, error) {
	secret, err := reveal("--oauth-client-secret", o.ClientSecret, o.ClientSecretFile)
	if err != nil {
		return nil, err
	}
	if o.TokenURL == "" || o.ClientID == "" || secret == "" {
		return nil, errors.New("SASL OAUTHBEARER needs --oauth-token-url, --oauth-client-id, and a secret in --oauth-client-secret-file or DYNLP_OAUTH_CLIENT_SECRET")
	}
	endpoint, err := url.Parse(o.TokenURL)
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "https" && endpoint.Scheme != "http" {
		return nil, errors.New("--oauth-token-url is not an http or https address")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12}}
	if o.CA != "" {
		if transport.TLSClientConfig.RootCAs, err = loadRoots("--oauth-ca", o.CA, ""); err != nil {
			return nil, err
		}
	}
	b := &bearer{
		grant:    &clientcredentials.Config{ClientID: o.ClientID, ClientSecret: secret, TokenURL: o.TokenURL, Scopes: strings.Fields(o.Scope)},
		endpoint: endpoint.Scheme + "://" + endpoint.Host + endpoint.Path,
		http: &http.Client{
			Transport: transport,
			Timeout:   10 * time.Second,
			// A redirect would carry the secret to another address.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	for _, key := range slices.Sorted(maps.Keys(o.Extensions)) {
		if key == "auth" || !extensionKey.MatchString(key) || !extensionValue.MatchString(o.Extensions[key]) {
			return nil, fmt.Errorf("OAuth extension %q is not valid: a name is letters only, and a value printable ASCII", key)
		}
		b.extensions += key + "=" + o.Extensions[key] + "\x01"
	}
	return b, nil
}

// bearer is the OAUTHBEARER mechanism (RFC 7628). All connections share its token.
type bearer struct {
	grant      *clientcredentials.Config
	endpoint   string // fit to print
	http       *http.Client
	extensions string

	mu      sync.Mutex
	token   *oauth2.Token
	renewAt time.Time
}

func (b *bearer) Name() string { return oauthBearer }

func (b *bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := b.current(ctx)
	if err != nil {
		return nil, nil, err
	}
	return b, []byte("n,,\x01auth=Bearer " + token + "\x01" + b.extensions + "\x01"), nil
}

// Next sees an empty challenge on success, and otherwise the reason in JSON.
func (b *bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) == 0 {
		return true, nil, nil
	}
	b.mu.Lock()
	b.token = nil
	b.mu.Unlock()
	var refusal struct{ Status string }
	if json.Unmarshal(challenge, &refusal) != nil || !errorCode.MatchString(refusal.Status) {
		refusal.Status = "no reason given"
	}
	return false, nil, errors.New(refusal.Status)
}

// current renews the token two thirds through its life. One without a stated life is used once.
func (b *bearer) current(ctx context.Context) (string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	if b.token != nil && now.Before(b.renewAt) {
		return b.token.AccessToken, nil
	}
	token, err := b.grant.Token(context.WithValue(ctx, oauth2.HTTPClient, b.http))
	switch {
	case err == nil:
		b.token, b.renewAt = token, now.Add(token.Expiry.Sub(now)/3*2)
	case ctx.Err() != nil:
		return "", ctx.Err()
	case b.token == nil || time.Until(b.token.Expiry) < time.Second:
		return "", b.describe(err)
	}
	return b.token.AccessToken, nil
}

// describe leaves out the endpoint's own words, which may repeat the request.
func (b *bearer) describe(err error) error {
	var (
		refused   *oauth2.RetrieveError
		untrusted *tls.CertificateVerificationError
		failed    *url.Error
	)
	switch {
	case errors.As(err, &refused):
		status := refused.Response.StatusCode
		if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
			return fmt.Errorf("%w: %s gave HTTP %d", errTokenEndpointDown, b.endpoint, status)
		}
		reason := fmt.Sprintf("HTTP %d", status)
		if errorCode.MatchString(refused.ErrorCode) && !strings.Contains(refused.ErrorCode, b.grant.ClientSecret) {
			reason += ", " + refused.ErrorCode
		}
		return fmt.Errorf("%s gave no token to client %q (%s): check the address, the client's secret and the scope", b.endpoint, b.grant.ClientID, reason)
	case errors.As(err, &untrusted):
		return fmt.Errorf("the certificate of %s is not trusted (%w): give its CA with --oauth-ca", b.endpoint, untrusted.Err)
	case errors.As(err, &failed):
		return fmt.Errorf("%w: %s: %w", errTokenEndpointDown, b.endpoint, failed.Err)
	case strings.Contains(err.Error(), "cannot fetch token"): // the response broke off
		return fmt.Errorf("%w: %s", errTokenEndpointDown, b.endpoint)
	}
	return fmt.Errorf("%s did not answer with a token: check --oauth-token-url", b.endpoint)
}
