package console

import (
	"strings"
	"testing"
)

// These tests call the handler directly, and open no socket.

func TestBarePortMeansLoopback(t *testing.T) {
	for value, want := range map[string]string{
		"8080": "127.0.0.1:8080", ":8080": "127.0.0.1:8080", "0.0.0.0:80": "0.0.0.0:80", "[::1]:0": "[::1]:0",
		"localhost": "", "70000": "", "http://localhost:8080": "",
	} {
		if got, err := ListenAddress(value); got != want || (err != nil) != (want == "") {
			t.Errorf("%s gave %q, %v", value, got, err)
		}
	}
}

var guarded = []string{"GET /", "GET /main.js", "GET /api/v1/status", "GET /debug/pprof/"}

func TestBeyondLoopbackATokenIsNeeded(t *testing.T) {
	shut := newRig(t, func(c *Config) { c.Access, c.Pprof = Access{}, true })
	locked := newRig(t, func(c *Config) { c.Access, c.Pprof = Access{Token: "sesame"}, true })
	for _, request := range guarded {
		shut.expect(request, 403, "--http-token")
		shut.expect(request, 403, "--http-token", "Authorization", "Bearer ")
		locked.expect(request, 401, "--http-token")
		locked.expect(request, 401, "--http-token", "Authorization", "Bearer sesam")
		locked.expect(request, 200, "", "Authorization", "Bearer sesame")
		locked.expect(request, 200, "", "Authorization", "Basic OnNlc2FtZQ==")
	}
	for _, request := range []string{"GET /metrics", "GET /healthz", "GET /readyz"} {
		shut.expect(request, 200, "", "Host", "dynlp.example:8080")
		locked.expect(request, 200, "", "Host", "dynlp.example:8080")
	}
}

func TestUnknownHostsAreRefused(t *testing.T) {
	r := newRig(t, func(c *Config) {
		c.Access.Hosts, c.Pprof = []string{"Labels.example", "http://pod-0.example:8080/"}, true
	})
	for _, request := range append([]string{"GET /metrics"}, guarded...) {
		for _, host := range []string{"localhost:1", "[::1]:8080", "127.0.0.1", "labels.example.", "pod-0.example:8080"} {
			r.expect(request, 200, "", "Host", host)
		}
		for _, host := range []string{"other.example", "localhost.other.example:8080", ""} {
			r.expect(request, 403, "--http-host", "Host", host)
		}
	}
}

func TestWritesFromOtherOriginsAreRefused(t *testing.T) {
	r := newRig(t, nil)
	const write = `POST /api/v1/label {"id": "a", "label": "b"}`
	r.expect(write, 403, "another origin", "Origin", "http://other.example")
	r.expect(write, 403, "another origin", "Origin", "http://127.0.0.1:9999")
	r.expect(write, 403, "another origin", "Sec-Fetch-Site", "same-site")
	if len(r.topic) > 0 {
		t.Errorf("sent %v", r.topic)
	}
	r.expect(write, 202, "", "Origin", "http://127.0.0.1:8080")
}

func TestProfilesAreOptInAndLeaveOutTheCommandLine(t *testing.T) {
	newRig(t, nil).expect("GET /debug/pprof/heap", 404, "")
	r := newRig(t, func(c *Config) { c.Pprof = true })
	r.expect("GET /debug/pprof/heap", 200, "")
	r.expect("GET /debug/pprof/cmdline", 404, "")
}

func TestPageAllowsOnlyItsOwnScripts(t *testing.T) {
	if policy := newRig(t, nil).call("GET /").Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'self';") {
		t.Errorf("the policy is %q", policy)
	}
}
