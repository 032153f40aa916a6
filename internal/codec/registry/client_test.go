package registry_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/codec/registry/registrytest"
)

var long = registry.Schema{Text: `"long"`}

func fetch(t *testing.T, config registry.Config) error {
	client, err := registry.New(config, nil)
	if err != nil {
		return err
	}
	schema, err := client.Schema(t.Context(), 1, "")
	if err == nil && schema.Text != long.Text {
		t.Errorf("got %v", schema)
	}
	return err
}

// expect wants no error if advice is empty.
func expect(t *testing.T, err error, advice string) {
	t.Helper()
	if (err == nil) != (advice == "") || err != nil && (!strings.Contains(err.Error(), advice) || strings.Contains(err.Error(), "sesame")) {
		t.Errorf("got %v, want %q and no password", err, advice)
	}
}

func withLong() *registrytest.Registry {
	r := registrytest.New()
	r.Add("t-key", long)
	return r
}

func TestCredentials(t *testing.T) {
	r := withLong()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, q *http.Request) {
		if user, password, _ := q.BasicAuth(); user == "svc" && password == "sesame" || q.Header.Get("Authorization") == "Bearer sesame" {
			r.ServeHTTP(w, q)
			return
		}
		w.WriteHeader(http.StatusUnauthorized)
	}))
	defer server.Close()
	inURL := func(user string) string { return strings.Replace(server.URL, "//", "//"+user+":sesame@", 1) }
	for config, advice := range map[registry.Config]string{
		{URL: server.URL + "/", User: "svc", Password: "sesame"}: "",
		{URL: server.URL, Token: "sesame\n"}:                     "",
		{URL: inURL("svc")}:                                      "",
		{URL: inURL("other")}:                                    "401",
		{URL: server.URL}:                                        "--schema-registry-user",
		{URL: strings.TrimPrefix(inURL("svc"), "http://")}:       "must be a URL",
	} {
		expect(t, fetch(t, config), advice)
	}
}

func TestTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(withLong())
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	if err := errors.Join(err,
		os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600),
		os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600)); err != nil {
		t.Fatal(err)
	}
	for config, advice := range map[registry.Config]string{
		{URL: server.URL, CAFile: certFile, CertFile: certFile, KeyFile: keyFile}: "",
		{URL: server.URL, CAFile: certFile}:                                       "--schema-registry-cert",
		{URL: server.URL}:                                                         "--schema-registry-ca",
		{URL: server.URL, CAFile: keyFile}:                                        "no certificate",
	} {
		expect(t, fetch(t, config), advice)
	}
}

func TestNextServerTakesOver(t *testing.T) {
	down, up := registrytest.Start(t), registrytest.Start(t)
	down.Outage.Store(1000)
	up.Add("t-key", long)
	config := registry.Config{URL: down.URL + ", " + up.URL}
	expect(t, fetch(t, config), "")
	client, err := registry.New(config, nil)
	expect(t, err, "")
	expect(t, client.Check(t.Context()), "503")
}

func TestRegisterWithoutTheRightToWrite(t *testing.T) {
	r := registrytest.Start(t)
	want := r.Add("a/b-value", long)
	r.ReadOnly.Store(true)
	client, err := registry.New(registry.Config{URL: r.URL}, nil)
	expect(t, err, "")
	if id, err := client.Register(t.Context(), "a/b-value", long); id != want || err != nil {
		t.Errorf("got %d, %v", id, err)
	}
	_, err = client.Register(t.Context(), "new-value", long)
	expect(t, err, "403")
}
