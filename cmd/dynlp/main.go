// Dynlp keeps a label on every record of a stream, from a few labelled examples.
//
// Run "dynlp demo" to see it work, and "dynlp --help" for the commands.
package main

import (
	"os"

	"github.com/dynlp/dynlp/internal/cli"
)

// release is set by the linker in packaged builds.
var release string

func main() { os.Exit(cli.Main(release)) }
