package ingest

import (
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"
)

// collisions finds records that replace one from another file. That is how a
// later file edits an earlier one, and also what happens when both count from 0.
type collisions struct {
	// origins are by the hash of the id. It is nil where there is only one file.
	origins map[uint64]origin
	// different counts the records replaced by other content, and unlabelled those
	// replaced by the same content without its label.
	different, unlabelled collision
	all, lostLabels       int
}

type origin struct {
	file     *string
	content  uint32
	labelled bool
}

type collision struct {
	count int
	id    string
	at    place
}

func (c *collision) add(id string, at place) {
	if c.count++; c.count == 1 {
		c.id, c.at = id, at
	}
}

func (c *collisions) add(e *Event, at place) {
	if c.origins == nil || e.Op >= SetLabel && e.Op != Delete {
		return
	}
	key := xxhash.Sum64String(e.ID)
	if e.Op == Delete {
		delete(c.origins, key)
		return
	}
	now := origin{at.prefix, uint32(contentHash(e) >> 32), e.isLabelled()}
	if before, ok := c.origins[key]; ok && before.file != now.file {
		if c.all++; before.content != now.content {
			if c.different.add(e.ID, at); before.labelled {
				c.lostLabels++
			}
		} else if before.labelled && !now.labelled {
			c.unlabelled.add(e.ID, at)
		}
	}
	c.origins[key] = now
}

func (c *collisions) report(n *notices) {
	if d := c.different; d.count > 0 {
		n.warn("%d record(s) replace a different one with the same id from an earlier file, which erases %d label(s); the first is %.40q at %s. If they are not edits, pass --number-rows to keep them all", d.count, c.lostLabels, d.id, d.at)
	}
	if u := c.unlabelled; u.count > 0 {
		n.warn("%d record(s) repeat one from an earlier file without its label, which erases that label; the first is %.40q at %s. To keep the labels, name the file that has them last", u.count, u.id, u.at)
	}
}

// contentHash returns a hash of a record's text, vector or edges, or 0 for any other event.
func contentHash(e *Event) uint64 {
	if e.Op >= SetLabel {
		return 0
	}
	var numbers []byte
	for _, x := range e.Vector {
		numbers = binary.LittleEndian.AppendUint32(numbers, math.Float32bits(x))
	}
	for _, edge := range e.Edges {
		numbers = binary.LittleEndian.AppendUint32(append(numbers, edge.To...), math.Float32bits(edge.Weight))
	}
	return (xxhash.Sum64String(e.Text) + xxhash.Sum64(numbers)) | 1
}
