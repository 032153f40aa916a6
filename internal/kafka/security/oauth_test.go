package security

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// endpoint gives numbered tokens while status is 200, and otherwise echoes the secret.
func endpoint(t *testing.T, status *atomic.Int32) *bearer {
	t.Helper()
	var issued atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Location", "/elsewhere")
		if r.URL.Path == "/elsewhere" {
			t.Error("the secret followed a redirect")
		}
		w.WriteHeader(int(status.Load()))
		if _, secret, _ := r.BasicAuth(); status.Load() == http.StatusOK && secret == "hunter2" && r.FormValue("scope") == "a b" {
			fmt.Fprintf(w, `{"access_token": "t%d", "expires_in": 3600}`, issued.Add(1))
		} else {
			fmt.Fprint(w, `{"error": "invalid_client", "error_description": "hunter2 is wrong"}`)
		}
	}))
	t.Cleanup(server.Close)
	o := OAuth{TokenURL: server.URL + "/token?key=hunter2", ClientID: "c", ClientSecret: "hunter2", Scope: "a b", Extensions: map[string]string{"pool": "p"}}
	mechanism, err := SASL{OAuth: o}.Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	return mechanism.(*bearer)
}

func TestTokenIsSharedRenewedAndKeptThroughAnOutage(t *testing.T) {
	var status atomic.Int32
	status.Store(http.StatusOK)
	b := endpoint(t, &status)
	want := func(token string) {
		t.Helper()
		if _, got, err := b.Start(t.Context()); err != nil || string(got) != "n,,\x01auth=Bearer "+token+"\x01pool=p\x01\x01" {
			t.Fatalf("got %q, %v, want token %s", got, err, token)
		}
	}
	want("t1")
	want("t1")
	if left := time.Until(b.renewAt); left < 30*time.Minute || left > 41*time.Minute {
		t.Fatalf("a token for an hour is renewed in %s", left)
	}
	b.renewAt = time.Now()
	status.Store(http.StatusServiceUnavailable)
	want("t1")
	status.Store(http.StatusOK)
	want("t2")
	if done, _, err := b.Next(t.Context(), []byte(`{"status": "invalid_token"}`)); done || err == nil || err.Error() != "invalid_token" {
		t.Fatalf("a refusal gave %v, %v", done, err)
	}
	want("t3")
}

func TestEndpointFailuresAreToldApartWithoutTheSecret(t *testing.T) {
	for code, mayPass := range map[int32]bool{401: false, 307: false, 429: true, 503: true} {
		var status atomic.Int32
		status.Store(code)
		_, _, err := endpoint(t, &status).Start(t.Context())
		if err == nil || errors.Is(err, ErrUnavailable) != mayPass || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("HTTP %d gave %v", code, err)
		}
	}
}
