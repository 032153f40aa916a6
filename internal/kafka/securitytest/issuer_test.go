package securitytest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

// issuer is an OAuth server for the client credentials grant. A token's subject is the client id.
// The scope "brief" gets one that lasts three seconds, and "elsewhere" one for another audience.
type issuer struct {
	url    string
	keys   string // the address of its public key, for the broker
	issued atomic.Int32
}

func newIssuer(t *testing.T) *issuer {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	encode := base64.RawURLEncoding.EncodeToString
	i := &issuer{keys: "file:" + file(t, `{"keys": [{"kty": "RSA", "kid": "1", "alg": "RS256", "use": "sig", "e": "AQAB", "n": %q}]}`, encode(key.N.Bytes()))}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		client, password, _ := r.BasicAuth()
		if password != secret || r.FormValue("grant_type") != "client_credentials" {
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error": "invalid_client", "error_description": "not %s"}`, password)
			return
		}
		life, audience, now := int64(3600), "kafka", time.Now().Unix()
		switch r.FormValue("scope") {
		case "brief":
			life = 3
		case "elsewhere":
			audience = "elsewhere"
		}
		claims := fmt.Appendf(nil, `{"iss": "dynlp-test", "aud": %q, "sub": %q, "iat": %d, "exp": %d}`, audience, client, now, now+1+life)
		signed := encode([]byte(`{"alg": "RS256", "kid": "1", "typ": "JWT"}`)) + "." + encode(claims)
		digest := sha256.Sum256([]byte(signed))
		signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
		if err != nil {
			t.Error(err)
		}
		i.issued.Add(1)
		fmt.Fprintf(w, `{"access_token": "%s.%s", "token_type": "bearer", "expires_in": %d}`, signed, encode(signature), life)
	}))
	t.Cleanup(server.Close)
	i.url = server.URL
	return i
}
