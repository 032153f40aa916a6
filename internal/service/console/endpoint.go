package console

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/dynlp/dynlp/internal/service/pipeline"
)

const (
	// patience is how long a request may wait for the engine or the brokers.
	patience = 10 * time.Second
	maxBody  = 256 << 10

	defaultLimit, maxLimit = 20, 200
)

// endpoint answers a request with a value for JSON, or with an error.
type endpoint func(r *http.Request) (any, error)

// accepted is an answer about work that is still under way.
type accepted struct{ answer any }

// apiError is a refusal with its status code.
type apiError struct {
	code    int
	Message string  `json:"error"`
	Holder  *holder `json:"holder,omitempty"`
}

func (e *apiError) Error() string { return e.Message }

func failure(code int, format string, args ...any) *apiError {
	return &apiError{code: code, Message: fmt.Sprintf(format, args...)}
}

func (answer endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	r = r.WithContext(ctx)
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)

	value, err := answer(r)
	if err != nil {
		refuse(w, err)
	} else if later, ok := value.(accepted); ok {
		writeJSON(w, http.StatusAccepted, later.answer)
	} else {
		writeJSON(w, http.StatusOK, value)
	}
}

func refuse(w http.ResponseWriter, err error) {
	var refusal *apiError
	switch {
	case errors.As(err, &refusal):
	case errors.Is(err, context.DeadlineExceeded):
		refusal = failure(http.StatusServiceUnavailable, "no answer within %s: a long window is in hand, or the brokers are out of reach; try again", patience)
	case errors.Is(err, pipeline.ErrNotHere):
		refusal = failure(http.StatusServiceUnavailable, "the shard is not active on this instance; try again, or ask the instance that is active")
	case errors.Is(err, pipeline.ErrUnplaced):
		refusal = failure(http.StatusMisdirectedRequest, "%v", err)
	default:
		refusal = failure(http.StatusServiceUnavailable, "%v", err)
	}
	writeJSON(w, refusal.code, refusal)
}

func writeJSON(w http.ResponseWriter, code int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		writeJSON(w, http.StatusInternalServerError, &apiError{Message: err.Error()})
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // A client that has gone needs no answer.
}

// readBody decodes one JSON object with no unknown fields. Its error shows the example.
func readBody(r *http.Request, into any, example string) error {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if err == nil {
		if _, end := decoder.Token(); !errors.Is(end, io.EOF) {
			err = errors.New("more follows the first value")
		}
	}
	if errors.As(err, new(*http.MaxBytesError)) {
		return failure(http.StatusRequestEntityTooLarge, "the body is over %d KiB", maxBody>>10)
	}
	if err != nil {
		return failure(http.StatusBadRequest, "send one JSON object such as %s: %v", example, err)
	}
	return nil
}

func limitOf(r *http.Request) (int, error) {
	if !r.URL.Query().Has("limit") {
		return defaultLimit, nil
	}
	limit, err := strconv.Atoi(r.URL.Query().Get("limit"))
	if err != nil || limit < 1 || limit > maxLimit {
		return 0, failure(http.StatusBadRequest, "limit must be a whole number from 1 to %d", maxLimit)
	}
	return limit, nil
}

// isBrief reports whether a request asks to leave out the longest part of the answer.
func isBrief(r *http.Request) bool { return r.URL.Query().Get("brief") == "true" }
