package geo

import "math/bits"

// cellKey is a cell's column and row.
type cellKey struct{ x, y int32 }

type cell struct {
	key  cellKey
	list list // empty in an unused slot
}

// cellTable holds the cells of one size that list anything. It is an open-addressed table, at most
// half full, because a look-up then reads one cache line and is small enough to inline; a map's reads three.
type cellTable struct {
	slots []cell // a power of two of them
	shift uint8
	count int
}

func (t *cellTable) home(key cellKey) int {
	return int((uint64(key.x)*0x9E3779B97F4A7C15 + uint64(key.y)*0xC13FA9A902A6328F) >> (t.shift & 63))
}

// find gives the slot that holds key, or the unused one where it belongs.
func (t *cellTable) find(key cellKey) int {
	i := t.home(key)
	for t.slots[i].key != key && t.slots[i].list.size != 0 {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return i
}

// claim gives key's list, which the caller must not leave empty.
func (t *cellTable) claim(key cellKey) *list {
	if t.count*2 >= len(t.slots) {
		t.resize(2 * len(t.slots))
	}
	slot := &t.slots[t.find(key)]
	if slot.list.size == 0 {
		slot.key = key
		t.count++
	}
	return &slot.list
}

// vacate closes the gap that an emptied slot leaves in the run after it.
func (t *cellTable) vacate(hole int) {
	t.count--
	mask := len(t.slots) - 1
	for i := (hole + 1) & mask; t.slots[i].list.size != 0; i = (i + 1) & mask {
		if (i-t.home(t.slots[i].key))&mask >= (i-hole)&mask {
			t.slots[hole], t.slots[i] = t.slots[i], cell{}
			hole = i
		}
	}
}

func (t *cellTable) resize(size int) {
	old := t.slots
	t.slots, t.shift = make([]cell, size), uint8(64-bits.TrailingZeros(uint(size)))
	for _, c := range old {
		if c.list.size != 0 {
			t.slots[t.find(c.key)] = c
		}
	}
}
