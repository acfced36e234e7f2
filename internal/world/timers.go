package world

import (
	"cmp"
	"slices"

	"github.com/gridlight-dev/gridlight/internal/event"
)

// TimerKind orders the timers that are due at the same time.
type TimerKind uint8

// The kinds, in the order in which they fire.
const (
	Release TimerKind = iota // of positions that reorder holds
	Hold
	Expiry // of a silent object, or of the memory of one that is gone
	Dwell
	Tick
	Every
	Window
)

// Timer is a reminder to look at something. It is never cancelled: when it fires, its owner checks
// that it still means something. So timers are not stored either; owners arm them again after a load.
type Timer struct {
	Due          int64
	Kind         TimerKind
	Query        uint32
	Slot, Member uint32
}

func (t Timer) compare(u Timer) int {
	if t.Due != u.Due {
		return cmp.Compare(t.Due, u.Due)
	}
	return cmp.Or(cmp.Compare(t.Kind, u.Kind), cmp.Compare(t.Query, u.Query),
		cmp.Compare(t.Slot, u.Slot), cmp.Compare(t.Member, u.Member))
}

// Timers is a heap of timers, the earliest first. The zero value is empty.
type Timers struct {
	heap  []Timer
	swept int // the size after the last sweep
}

// Next gives the time and kind of the earliest timer. With none, the time is Never.
func (h *Timers) Next() (due int64, kind TimerKind) {
	if len(h.heap) == 0 {
		return event.Never, Window
	}
	return h.heap[0].Due, h.heap[0].Kind
}

// Arm adds a timer, unless it is never due.
func (h *Timers) Arm(t Timer) {
	if t.Due == event.Never {
		return
	}
	h.heap = append(h.heap, t)
	i := len(h.heap) - 1
	for ; i > 0 && t.compare(h.heap[(i-1)/2]) < 0; i = (i - 1) / 2 {
		h.heap[i] = h.heap[(i-1)/2]
	}
	h.heap[i] = t
}

// Pop removes the earliest timer and all that share its time and kind.
// It appends them in order of query, each once.
func (h *Timers) Pop(dst []Timer) []Timer {
	first := h.pop()
	dst = append(dst, first)
	for len(h.heap) > 0 && h.heap[0].Due == first.Due && h.heap[0].Kind == first.Kind {
		if t := h.pop(); t != dst[len(dst)-1] {
			dst = append(dst, t)
		}
	}
	return dst
}

func (h *Timers) pop() Timer {
	top, n := h.heap[0], len(h.heap)-1
	last, i := h.heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && h.heap[child+1].compare(h.heap[child]) < 0 {
			child++
		}
		if last.compare(h.heap[child]) <= 0 {
			break
		}
		h.heap[i] = h.heap[child]
	}
	h.heap[i] = last
	h.heap = h.heap[:n]
	return top
}

// Crowded reports whether the heap has doubled since the last Sweep.
func (h *Timers) Crowded() bool { return len(h.heap) > 2*h.swept+4096 }

// Sweep drops the timers that mean nothing any more. Without it, a long dwell on short stays would
// fill memory with timers for stays that have ended.
func (h *Timers) Sweep(wanted func(Timer) bool) {
	h.heap = slices.DeleteFunc(h.heap, func(t Timer) bool { return !wanted(t) })
	slices.SortFunc(h.heap, Timer.compare) // a sorted list is a heap
	h.heap = slices.Compact(h.heap)
	h.swept = len(h.heap)
}
