package securitytest

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

// trustStore has Java's own tool write the store.
func (e *securedBroker) trustStore(t *testing.T, kind string) string {
	path := filepath.Join(t.TempDir(), "trust")
	tool(t, "keytool", "-J-XX:TieredStopAtLevel=1", "-importcert", "-noprompt", "-file", e.ca.CertFile, "-keystore", path, "-storetype", kind, "-storepass", secret)
	return path
}

func on(name string, flags ...string) []string {
	return append([]string{"--brokers", listener(name)}, flags...)
}

func (e *securedBroker) testWaysIn(t *testing.T) {
	admin, ca, password := e.ca.Issue(t, "admin"), e.ca.CertFile, file(t, "%s\n", secret)
	keystore, locked, trust := filepath.Join(t.TempDir(), "admin.p12"), filepath.Join(t.TempDir(), "admin.key"), e.trustStore(t, "PKCS12")
	tool(t, "openssl", "pkcs12", "-export", "-in", admin.CertFile, "-inkey", admin.KeyFile, "-certfile", ca, "-out", keystore, "-passout", "file:"+password)
	tool(t, "openssl", "pkcs8", "-topk8", "-in", admin.KeyFile, "-out", locked, "-passout", "file:"+password)
	login := func(mechanism string) []string {
		return on("LOGIN", "--tls-ca", ca, "--sasl-mechanism", mechanism, "--sasl-username", "admin", "--sasl-password-file", password)
	}
	properties := func(format string, args ...any) []string {
		return []string{"--kafka-properties", file(t, format, args...)}
	}
	folded := func(path string) string { return strings.ReplaceAll(strings.TrimSpace(read(t, path)), "\n", " \\\n  ") }
	const javaTrust = "\nssl.truststore.location=%[2]s\nssl.truststore.password=%[3]s\n"

	ways := map[string][]string{
		"TLS":             on("TLS", "--tls-ca", ca),
		"mutual TLS, PEM": on("MUTUAL", "--tls-ca", ca, "--tls-cert", admin.CertFile, "--tls-key", admin.KeyFile),
		"mutual TLS, P12": on("MUTUAL", "--tls-ca", ca, "--tls-keystore", keystore, "--tls-key-password", secret),
		"PLAIN":           login("PLAIN"),
		"SCRAM-SHA-256":   login("SCRAM-SHA-256"),
		"SCRAM-SHA-512":   login("SCRAM-SHA-512"),
		"OAUTHBEARER":     on("LOGIN", "--tls-ca", ca, "--oauth-token-url", e.issuer.url, "--oauth-client-id", "admin", "--oauth-client-secret-file", password),
		"Java, mutual TLS": properties("bootstrap.servers=%[1]s\nsecurity.protocol=SSL"+javaTrust+"ssl.keystore.location=%[4]s\nssl.keystore.password=%[3]s",
			listener("MUTUAL"), trust, secret, keystore),
		"Java, PEM in the file": properties("bootstrap.servers=%s\nsecurity.protocol=SSL\nssl.truststore.certificates=%s\nssl.keystore.certificate.chain=%s\nssl.keystore.key=%s",
			listener("MUTUAL"), folded(ca), folded(admin.CertFile), folded(admin.KeyFile)),
		"Java, SCRAM": properties("bootstrap.servers=%[1]s\nsecurity.protocol=SASL_SSL\nsasl.mechanism=SCRAM-SHA-512"+javaTrust+
			"sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \\\n username=\"admin\" \\\n password=\"%[3]s\";",
			listener("LOGIN"), trust, secret),
		"librdkafka, mutual TLS": properties("bootstrap.servers=%s\nsecurity.protocol=ssl\nssl.ca.location=%s\nssl.certificate.location=%s\nssl.key.location=%s\nssl.key.password=%s",
			listener("MUTUAL"), ca, admin.CertFile, locked, secret),
		"librdkafka, OAuth": properties("bootstrap.servers=%s\nsecurity.protocol=sasl_plaintext\nsasl.mechanisms=OAUTHBEARER\nsasl.oauthbearer.method=oidc\n"+
			"sasl.oauthbearer.token.endpoint.url=%s\nsasl.oauthbearer.client.id=admin\nsasl.oauthbearer.client.secret=%s\nsasl.oauthbearer.extensions=pool=a",
			listener("BRIEF"), e.issuer.url, secret),
	}
	input, record := e.Topic("ways", 1), file(t, `{"id": "r1", "text": "came in"}`)
	for name, flags := range ways {
		for _, command := range [][]string{{"produce", record}, {"check", "--output", e.Name("unused"), "--create-topics"}} {
			if output, ok := dynlp(t, slices.Concat(command, flags, []string{"--input", input})...); !ok || command[0] == "check" && !strings.Contains(output, `text "came in"`) {
				t.Errorf("%s: %s:\n%s", name, command[0], output)
			}
		}
	}
	if got := len(e.Read(input)); got != len(ways) {
		t.Errorf("%d of %d records came in", got, len(ways))
	}
}

// testMistakes wants each mistake's own message, and none of the others'.
func (e *securedBroker) testMistakes(t *testing.T) {
	ca, stranger, plain := e.ca.CertFile, kafkatest.NewAuthority(t, "Other CA"), e.Brokers[0]
	foreign := stranger.Issue(t, "admin")
	login := func(listener, mechanism, user, password string, more ...string) []string {
		return on(listener, append([]string{"--sasl-mechanism", mechanism, "--sasl-username", user, "--sasl-password", password}, more...)...)
	}
	oauth := func(password, scope string) []string {
		return on("BRIEF", "--oauth-token-url", e.issuer.url, "--oauth-client-id", "admin", "--oauth-client-secret", password, "--oauth-scope", scope)
	}
	mistakes := map[string][]string{
		"no route to broker":                     {"--brokers", closedPort(t)},
		"advertised.listeners":                   on("UNREACHABLE"),
		"does not use TLS":                       {"--brokers", plain, "--tls-ca", ca},
		"expects TLS":                            on("TLS"),
		"unknown CA":                             on("TLS", "--tls-ca", stranger.CertFile),
		"for another name":                       on("TLS", "--tls-ca", ca, "--tls-server-name", "other"),
		"asks for a client certificate":          on("MUTUAL", "--tls-ca", ca),
		"refused the client certificate":         on("MUTUAL", "--tls-ca", ca, "--tls-cert", foreign.CertFile, "--tls-key", foreign.KeyFile),
		"password of trust store":                on("TLS", "--tls-ca", e.trustStore(t, "JKS"), "--tls-ca-password", secret+"x"),
		"expects a SASL login":                   on("LOGIN", "--tls-ca", ca),
		"takes no SASL login":                    login("TLS", "PLAIN", "admin", secret, "--tls-ca", ca),
		"does not offer SASL PLAIN":              login("BRIEF", "PLAIN", "admin", secret),
		"refused the PLAIN credentials":          login("LOGIN", "PLAIN", "admin", secret+"x", "--tls-ca", ca),
		"refused the SCRAM-SHA-256 credentials":  login("BRIEF", "SCRAM-SHA-256", "admin", secret+"x"),
		"gave no token":                          oauth(secret+"x", ""),
		"refused the OAUTHBEARER credentials":    oauth(secret, "elsewhere"),
		"does not exist":                         {"--brokers", plain, "--input", e.Name("typo")},
		"is not compacted":                       {"--brokers", plain, "--output", e.Topic("loose", 1), "--create-topics"},
		"ACL is missing: allow this principal R": login("LOGIN", "SCRAM-SHA-512", "labeller", secret, "--tls-ca", ca, "--input", e.Topic("private", 1)),
	}
	for want, flags := range mistakes {
		output, ok := dynlp(t, append([]string{"check"}, flags...)...)
		t.Log(output)
		for message := range mistakes {
			if ok || strings.Contains(output, message) != (message == want) {
				t.Errorf("wanted only %q, got:\n%s", want, output)
				break
			}
		}
	}
}

// watched counts the connections that the broker has closed.
type watched struct {
	net.Conn
	hangUps *atomic.Int32
}

func (w watched) Read(p []byte) (int, error) {
	n, err := w.Conn.Read(p)
	if err != nil && !errors.Is(err, net.ErrClosed) {
		w.hangUps.Add(1)
	}
	return n, err
}

func (e *securedBroker) testSessions(t *testing.T) {
	before := e.issuer.issued.Load()
	t.Run("while writing", func(t *testing.T) {
		e.outliveSessions(t, "scram", security.SASL{Mechanism: "SCRAM-SHA-256", Username: "admin", Password: secret})
		e.outliveSessions(t, "oauth", security.SASL{OAuth: security.OAuth{TokenURL: e.issuer.url, ClientID: "admin", ClientSecret: secret, Scope: "brief"}})
	})
	if tokens := e.issuer.issued.Load() - before; tokens < 2 {
		t.Errorf("only %d tokens were fetched", tokens)
	}
}

func (e *securedBroker) outliveSessions(t *testing.T, name string, login security.SASL) {
	topic := e.Topic(name, 1)
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		var sessions, hangUps atomic.Int32
		client, err := kafka.NewClient(kafka.Config{
			Brokers: []string{listener("BRIEF")}, SASL: login, RetryTimeout: time.Minute,
			Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
				sessions.Add(1)
				conn, err := new(net.Dialer).DialContext(ctx, network, address)
				return watched{conn, &hangUps}, err
			},
		})
		must(t, err)
		defer client.Close()
		producer, err := client.NewProducer(t.Context(), kafka.ProducerConfig{})
		must(t, err)
		sent := 0
		for ; sessions.Load() < 4 && sent < 2000; sent++ {
			must(t, producer.Send(t.Context(), []kafka.Message{{Topic: topic}}))
			time.Sleep(20 * time.Millisecond)
		}
		// A stalled machine can overrun one session. A client that ignores the limit overruns all three.
		if got := len(e.Read(topic)); got != sent || sessions.Load() < 4 || hangUps.Load() > 1 {
			t.Errorf("%d of %d records came in over %d sessions, and the broker hung up %d times", got, sent, sessions.Load(), hangUps.Load())
		}
	})
}
