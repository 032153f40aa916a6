package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// ListenAddress completes the value of --http. A bare port means loopback.
func ListenAddress(value string) (string, error) {
	address := value
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf("%q is no address to listen on; give a port, as in 8080, or a host and port, as in 0.0.0.0:8080", value)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

// Access says who may use the console and the API.
type Access struct {
	// Loopback says that only this machine can connect. Otherwise the console
	// and the API are shut unless there is a Token.
	Loopback bool
	Token    string
	// Hosts are the names that the server goes by, beside localhost and IP addresses.
	Hosts []string
}

// Shut reports whether only the metrics and the probes are served.
func (a Access) Shut() bool { return !a.Loopback && a.Token == "" }

func (a Access) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return a.guardHost(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case a.Shut():
			refuse(w, failure(http.StatusForbidden, "beyond loopback the console and the API need a token; start dynlp with --http-token"))
		case a.Token != "" && !a.admits(r):
			// Basic makes a browser ask for the token, and send it with every later request.
			w.Header().Set("WWW-Authenticate", `Basic realm="dynlp: the password is the token", charset="UTF-8"`)
			refuse(w, failure(http.StatusUnauthorized, "send the value of --http-token as a bearer token, or as the password of any user"))
		case origins.Check(r) != nil:
			refuse(w, failure(http.StatusForbidden, "a page from another origin may not write here"))
		default:
			next.ServeHTTP(w, r)
		}
	}))
}

// guardProbe leaves an endpoint open to scrapers and orchestrators, which have
// no token and reach a server beyond loopback under names of their own.
func (a Access) guardProbe(next http.Handler) http.Handler {
	if a.Loopback {
		return a.guardHost(next)
	}
	return next
}

// guardHost keeps out a web page whose own name has been pointed at this
// server. That takes a name, so IP addresses pass.
func (a Access) guardHost(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := hostName(r.Host)
		_, notIP := netip.ParseAddr(name)
		if notIP != nil && name != "localhost" && !slices.ContainsFunc(a.Hosts, func(h string) bool { return hostName(h) == name }) {
			refuse(w, failure(http.StatusForbidden, "%q is not a name of this server; if it should be, add it with --http-host", name))
			return
		}
		next.ServeHTTP(w, r)
	})
}

// hostName takes the name out of a host, with or without a port, or out of a URL.
func hostName(host string) string {
	if _, rest, isURL := strings.Cut(host, "://"); isURL {
		host, _, _ = strings.Cut(rest, "/")
	}
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.Trim(host, "[]."))
}

func (a Access) admits(r *http.Request) bool {
	_, offered, _ := r.BasicAuth()
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		offered = token
	}
	// Comparing hashes hides the token's length too.
	got, want := sha256.Sum256([]byte(offered)), sha256.Sum256([]byte(a.Token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

func withSafeHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy",
			"default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}
