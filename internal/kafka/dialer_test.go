package kafka_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

func listenWith(t *testing.T, options ...kfake.Opt) string {
	t.Helper()
	fake, err := kfake.NewCluster(append(options, kfake.NumBrokers(1))...)
	must(t, err)
	t.Cleanup(fake.Close)
	return fake.ListenAddrs()[0]
}

func writeTemp(t *testing.T, content []byte, err error) string {
	t.Helper()
	must(t, err)
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func reach(t *testing.T, address string, secure security.TLS, login security.SASL) error {
	t.Helper()
	client, err := kafka.NewClient(kafka.Config{Brokers: []string{address}, TLS: secure, SASL: login})
	if err != nil {
		return err
	}
	defer client.Close()
	_, err = client.Access().Reach(t.Context(), address)
	return err
}

// The estate package repeats these cases against Apache Kafka.
func TestEachWayToConnectAndEachMistake(t *testing.T) {
	t.Parallel()
	ca, stranger := kafkatest.NewAuthority(t, "Test CA"), kafkatest.NewAuthority(t, "Other CA")
	server, client := ca.Issue(t, "broker"), ca.Issue(t, "client")
	roots := x509.NewCertPool()
	roots.AddCert(ca.Leaf)
	serving := []tls.Certificate{server.Certificate}

	plain := kafkatest.Embedded(t).Brokers[0]
	secure := listenWith(t, kfake.TLS(&tls.Config{Certificates: serving}))
	mutual := listenWith(t, kfake.TLS(&tls.Config{Certificates: serving, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert}))
	sasl := listenWith(t, kfake.EnableSASL(), kfake.Superuser("PLAIN", "alice", "hunter2"), kfake.Superuser("SCRAM-SHA-512", "alice", "hunter2"))
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()

	content, err := pkcs12.Modern.Encode(client.PrivateKey, client.Leaf, []*x509.Certificate{ca.Leaf}, "hunter2")
	keystore := writeTemp(t, content, err)
	content, err = pkcs12.Modern.EncodeTrustStore([]*x509.Certificate{ca.Leaf}, "hunter2")
	truststore := writeTemp(t, content, err)
	content, err = pkcs8.MarshalPrivateKey(client.PrivateKey, []byte("hunter2"), nil)
	locked := security.Secret(writeTemp(t, pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: content}), err))
	content, err = os.ReadFile(ca.CertFile)
	must(t, err)
	oneLine, password := strings.ReplaceAll(string(content), "\n", " "), writeTemp(t, []byte("hunter2\n"), nil)

	type TLS = security.TLS
	for name, c := range map[string]struct {
		address string
		tls     TLS
		sasl    security.SASL
		want    string
	}{
		"private CA":          {address: secure, tls: TLS{CA: ca.CertFile}},
		"CA on one line":      {address: secure, tls: TLS{CA: oneLine}},
		"CA directory":        {address: secure, tls: TLS{CA: filepath.Dir(ca.CertFile)}},
		"any host":            {address: secure, tls: TLS{CA: ca.CertFile, ServerName: "other", AnyHost: true}},
		"insecure":            {address: secure, tls: TLS{Insecure: true}},
		"PEM":                 {address: mutual, tls: TLS{CA: ca.CertFile, Cert: client.CertFile, Key: security.Secret(client.KeyFile)}},
		"encrypted PEM":       {address: mutual, tls: TLS{CA: ca.CertFile, Cert: client.CertFile, Key: locked, KeyPasswordFile: password}},
		"PKCS#12":             {address: mutual, tls: TLS{CA: truststore, CAPassword: "hunter2", Keystore: keystore, KeyPassword: "hunter2"}},
		"one store for both":  {address: mutual, tls: TLS{CA: keystore, CAPassword: "hunter2", Keystore: keystore, KeyPassword: "hunter2"}},
		"PLAIN":               {address: sasl, sasl: security.SASL{Mechanism: "plain", Username: "alice", PasswordFile: password}},
		"SCRAM":               {address: sasl, sasl: security.SASL{Mechanism: "SCRAM-SHA-512", Username: "alice", Password: "hunter2"}},
		"no route":            {address: closedPort(t), want: "no route"},
		"not Kafka":           {address: web.Listener.Addr().String(), tls: TLS{Enabled: true}, want: "not a Kafka broker"},
		"TLS to plain":        {address: plain, tls: TLS{Enabled: true}, want: "does not use TLS"},
		"plain to TLS":        {address: secure, want: "expects TLS"},
		"unknown CA":          {address: secure, tls: TLS{CA: stranger.CertFile}, want: `unknown CA, "CN=Test CA"`},
		"any host, other CA":  {address: secure, tls: TLS{CA: stranger.CertFile, AnyHost: true}, want: "unknown CA"},
		"other name":          {address: secure, tls: TLS{CA: ca.CertFile, ServerName: "other"}, want: "for another name"},
		"no certificate":      {address: mutual, tls: TLS{CA: ca.CertFile}, want: "asks for a client certificate"},
		"foreign certificate": {address: mutual, tls: TLS{CA: ca.CertFile, Cert: stranger.CertFile, Key: security.Secret(stranger.KeyFile)}, want: "refused the client certificate"},
		"store password":      {address: mutual, tls: TLS{Keystore: keystore, KeyPassword: "hunter2x"}, want: "password of the key store"},
		"key password":        {address: mutual, tls: TLS{Cert: client.CertFile, Key: locked}, want: "password of the client key"},
		"trust password":      {address: mutual, tls: TLS{CA: truststore}, want: "password of trust store"},
		"no login":            {address: sasl, want: "expects a SASL login"},
	} {
		err := reach(t, c.address, c.tls, c.sasl)
		if (err == nil) != (c.want == "") || err != nil && (!strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestRenewedClientCertificateIsPickedUp(t *testing.T) {
	t.Parallel()
	ca := kafkatest.NewAuthority(t, "Test CA")
	old, renewed := ca.Issue(t, "old"), ca.Issue(t, "renewed")
	config, err := security.TLS{Cert: old.CertFile, Key: security.Secret(old.KeyFile)}.Load()
	must(t, err)
	for _, step := range []struct{ from, to, want string }{{renewed.CertFile, old.CertFile, "old"}, {renewed.KeyFile, old.KeyFile, "renewed"}} {
		must(t, os.Rename(step.from, step.to))
		if got, err := config.GetClientCertificate(&tls.CertificateRequestInfo{}); err != nil || got.Leaf.Subject.CommonName != step.want {
			t.Fatalf("got %v, want the %s certificate", err, step.want)
		}
	}
}
