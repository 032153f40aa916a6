package security

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pavlo-v-chernykh/keystore-go/v4"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// The stores here are the library's own. securitytest has keytool write them.
func TestJKS(t *testing.T) {
	const storePassword, keyPassword = "hunter2-störe", "hunter2-key"
	store, certificates := keystore.New(), map[string]*x509.Certificate{}
	for _, name := range []string{"first", "second"} {
		public, private, err := ed25519.GenerateKey(nil)
		must(t, err)
		template := &x509.Certificate{Subject: pkix.Name{CommonName: name}}
		der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
		must(t, err)
		certificates[name], err = x509.ParseCertificate(der)
		must(t, err)
		key, err := x509.MarshalPKCS8PrivateKey(private)
		must(t, err)
		must(t, store.SetPrivateKeyEntry(name, keystore.PrivateKeyEntry{PrivateKey: key, CertificateChain: []keystore.Certificate{{Type: "X.509", Content: der}}}, latin1(keyPassword)))
	}
	var content bytes.Buffer
	must(t, store.Store(&content, latin1(storePassword)))
	path := write(t, content.String())

	config, err := TLS{CA: path, Keystore: path, KeystorePassword: storePassword, KeyPassword: keyPassword}.Load()
	must(t, err)
	for name, certificate := range certificates {
		chosen, err := config.GetClientCertificate(&tls.CertificateRequestInfo{
			AcceptableCAs: [][]byte{certificate.RawIssuer}, SignatureSchemes: []tls.SignatureScheme{tls.Ed25519}, Version: tls.VersionTLS13,
		})
		if err != nil || !bytes.Equal(chosen.Certificate[0], certificate.Raw) {
			t.Errorf("a broker that trusts only %s was shown another key: %v", name, err)
		}
	}

	for want, settings := range map[string]TLS{
		"password of trust store":    {CA: path, CAPassword: "hunter2"},
		"password of the key store":  {Keystore: path, KeystorePassword: "hunter2", KeyPassword: keyPassword},
		"password of the client key": {Keystore: path, KeystorePassword: storePassword},
		"damaged or cut short":       {CA: write(t, content.String()[:100])},
		"beyond Latin-1":             {CA: path, CAPassword: "hunter2€"},
	} {
		if _, err := settings.Load(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
