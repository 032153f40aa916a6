//go:build cuda

package cuda

import (
	"math/bits"

	"github.com/dynlp/dynlp/internal/base/slotset"
)

// arena decides where each row lies in the device's array of edges. A row has
// room to grow, and the room that it leaves goes to the next row of that size.
type arena struct {
	places []place
	vacant map[uint32][]uint32 // starts, by room
	// end is the length of the array in use, and unused the vacant part of that.
	end, unused int
}

type place struct{ start, room uint32 }

// roomFor adds an eighth and rounds up to one of four sizes per doubling.
func roomFor(edges int) uint32 {
	if edges == 0 {
		return 0
	}
	room := uint32(edges + (edges+7)/8)
	step := uint32(1) << max(bits.Len32(room)-3, 1)
	return (room + step - 1) / step * step
}

// fit gives v a place for so many edges. It moves only a row that has outgrown
// its room or needs less than half.
func (a *arena) fit(v uint32, edges int) {
	a.places = slotset.Extend(a.places, int(v)+1)
	old, room := a.places[v], roomFor(edges)
	if edges <= int(old.room) && old.room <= 2*room {
		return
	}
	if old.room > 0 {
		if a.vacant == nil {
			a.vacant = map[uint32][]uint32{}
		}
		a.vacant[old.room] = append(a.vacant[old.room], old.start)
		a.unused += int(old.room)
	}
	if starts := a.vacant[room]; len(starts) > 0 {
		a.places[v], a.vacant[room] = place{starts[len(starts)-1], room}, starts[:len(starts)-1]
		a.unused -= int(room)
		return
	}
	a.places[v] = place{uint32(a.end), room}
	a.end += int(room)
}
