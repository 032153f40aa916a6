// Package cli is the dynlp command: its subcommands, their flags, and what they print.
//
// Results go to standard output, and logs and progress to standard error. Each
// setting is declared once, as a flag; its YAML key and its variable follow.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/dynlp/dynlp/internal/base/heap"
)

// Main runs the process's command line and returns its exit code. version is
// that of a packaged build, or empty.
func Main(version string) int {
	release = version
	heap.Tune()
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, environ: os.Environ()}
	return a.execute(untilSignal(), os.Args[1:])
}

// untilSignal returns a context that the first SIGINT or SIGTERM ends, so that
// the window in hand can finish. A second signal ends the process at once.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		<-signals
		fmt.Fprintln(os.Stderr, "stopped by a second signal")
		os.Exit(exitFailure)
	}()
	return ctx
}
