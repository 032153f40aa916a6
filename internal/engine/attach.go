package engine

import (
	"errors"
	"time"
)

// Of returns the engine of a *dynlp.Labeller. That package sets it, so that the
// command can reach statistics and explanations without their being public.
var Of func(labeller any) *Engine

// Observe replaces the clock and the callbacks of the engine's [Config].
func (e *Engine) Observe(now func() time.Time, notice func(string), onWindow func(Result) error) {
	e.config.Now, e.config.Notice, e.config.OnWindow = now, notice, onWindow
}

// RewordedError is an error that names flags, reworded for a Go program. The command shows Err.
type RewordedError struct {
	Text string
	Err  error
}

func (r *RewordedError) Error() string { return r.Text }
func (r *RewordedError) Unwrap() error { return r.Err }

// WithFlags returns an error of package dynlp as the command should show it.
func WithFlags(err error) error {
	if reworded := new(RewordedError); errors.As(err, &reworded) {
		return reworded.Err
	}
	return err
}
