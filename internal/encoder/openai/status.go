package openai

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
)

// Servers have no common code for a text that is too long, and llama.cpp
// reports it with the status of an outage, so the message must tell.
var lengthComplaint = regexp.MustCompile(`(?i)too (long|large)|context (length|size|window)|context_length|` +
	`max\w* .{0,30}(length|tokens)|less than \d+ tokens|token limit`)

// A statusError is an answer other than 200.
type statusError struct {
	status     int
	message    string
	outOfQuota bool
	retryAfter time.Duration
}

func newStatusError(response *http.Response, body []byte, token string) *statusError {
	var parsed struct{ Error struct{ Message string } }
	_ = json.Unmarshal(body, &parsed) // any other body is shown as it is
	message := strings.Join(strings.Fields(cmp.Or(parsed.Error.Message, string(body))), " ")
	if token != "" {
		message = strings.ReplaceAll(message, token, "[token]")
	}
	return &statusError{
		status:     response.StatusCode,
		message:    cut(message, 400),
		outOfQuota: strings.Contains(string(body), `"insufficient_quota"`),
		retryAfter: retryAfter(response.Header, time.Now()),
	}
}

func (e *statusError) Error() string {
	text := strings.TrimSuffix(fmt.Sprintf("the server answered %d %s: %s", e.status, http.StatusText(e.status), e.message), ": ")
	switch {
	case e.status == http.StatusUnauthorized, e.status == http.StatusForbidden:
		return text + " (check --encoder-token)"
	case e.status == http.StatusNotFound, e.status == http.StatusMethodNotAllowed:
		return text + " (check --encoder-model, and the URL, which usually ends in /v1)"
	case e.status/100 == 3:
		return text + " (redirects are not followed; give --encoder the final URL)"
	}
	return text
}

func (e *statusError) tooLong() bool {
	return e.status == http.StatusRequestEntityTooLarge || lengthComplaint.MatchString(e.message)
}

// blamesInput reports whether fewer or shorter texts might be accepted.
func (e *statusError) blamesInput() bool {
	switch e.status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	case http.StatusInternalServerError:
		return e.tooLong() && strings.Contains(e.message, "input")
	case http.StatusTooManyRequests:
		// One request that is over the limit for a minute never passes.
		return strings.Contains(e.message, "Request too large")
	}
	return false
}

// transient reports whether the same request might be accepted later.
func (e *statusError) transient() bool {
	switch e.status {
	case http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests:
		return !e.outOfQuota && !e.blamesInput()
	case http.StatusNotImplemented:
		return false
	}
	return e.status >= 500 && !e.blamesInput()
}
