package ingest

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// notices tells the user each thing once, however many records show it.
type notices struct {
	// send takes the warnings too, if sendWarning is nil.
	send, sendWarning func(message string)
	said              sync.Map
	repaired          atomic.Int64
}

func (n *notices) say(message string, args ...any) {
	if n.send != nil {
		n.send(fmt.Sprintf(message, args...))
	}
}

// warn is say for what is probably a mistake.
func (n *notices) warn(message string, args ...any) {
	if n.sendWarning == nil {
		n.say(message, args...)
	} else {
		n.sendWarning(fmt.Sprintf(message, args...))
	}
}

// first reports whether this is the first call with this subject.
func (n *notices) first(subject string) bool {
	if _, said := n.said.Load(subject); said {
		return false
	}
	_, said := n.said.LoadOrStore(subject, nil)
	return !said
}

// repair returns s as valid UTF-8, and counts it if it was not.
func (n *notices) repair(s string) string {
	s, changed := parse.Repair(s)
	if changed && n.repaired.Add(1) == 1 {
		n.say("found invalid UTF-8 and read it as Windows-1252, giving %.60q; if a file is in another code page, name it with --encoding", s)
	}
	return s
}
