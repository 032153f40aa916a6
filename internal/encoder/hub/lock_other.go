//go:build !(linux || darwin || freebsd || netbsd || openbsd)

package hub

import "context"

// lock has no flock to call here, so the checksum is the only guard.
func lock(context.Context, string) (unlock func(), err error) { return func() {}, nil }
