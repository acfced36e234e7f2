package world

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// Held keeps the positions that wait under a stream's reorder option. The zero value is empty.
type Held struct {
	queue []*waiting            // in order of arrival, which is that of due time; the first is not released
	byID  map[string][]*waiting // the same for each object, without the released
	count int
}

type waiting struct {
	Report
	due      int64
	rank     uint64
	released bool
}

// Len gives the number of positions that wait.
func (h *Held) Len() int { return h.count }

// Next gives the time of the next release, or Never.
func (h *Held) Next() int64 {
	if len(h.queue) == 0 {
		return event.Never
	}
	return h.queue[0].due
}

// Add keeps a copy of r until due, which is not before that of any earlier Add.
// Release gives rank back with it.
func (h *Held) Add(r *Report, due int64, rank uint64) {
	w := &waiting{Report: *r, due: due, rank: rank}
	w.ID, w.Attrs = strings.Clone(r.ID), slices.Clone(r.Attrs)
	if h.byID == nil {
		h.byID = map[string][]*waiting{}
	}
	h.queue = append(h.queue, w)
	h.byID[w.ID] = append(h.byID[w.ID], w)
	h.count++
}

// Of visits the waiting positions of an object, in order of arrival.
func (h *Held) Of(id string, visit func(r *Report, due int64, rank uint64)) {
	for _, w := range h.byID[id] {
		visit(&w.Report, w.due, w.rank)
	}
}

// Adopt is Add for a position that has been waiting in another partition. Partitions agree on ranks,
// so it takes its place by that, unless it is here already.
func (h *Held) Adopt(r *Report, due int64, rank uint64) {
	if slices.ContainsFunc(h.byID[r.ID], func(w *waiting) bool { return w.rank == rank }) {
		return
	}
	h.Add(r, due, rank)
	for _, list := range [][]*waiting{h.queue, h.byID[r.ID]} {
		for i := len(list) - 1; i > 0 && list[i-1].rank > rank; i-- {
			list[i-1], list[i] = list[i], list[i-1]
		}
	}
}

// Drop forgets the waiting positions of an object.
func (h *Held) Drop(id string) {
	for _, w := range h.byID[id] {
		w.released = true
		h.count--
	}
	delete(h.byID, id)
	h.trim()
}

func (h *Held) trim() {
	for len(h.queue) > 0 && h.queue[0].released {
		h.queue[0] = nil
		h.queue = h.queue[1:]
	}
}

// Release gives up the position that has waited longest, after the older ones of its object.
func (h *Held) Release(apply func(r *Report, rank uint64)) {
	first := h.queue[0]
	var going []*waiting
	staying := slices.DeleteFunc(h.byID[first.ID], func(w *waiting) bool {
		if w.released = w == first || w.TS < first.TS; w.released {
			going = append(going, w)
		}
		return w.released
	})
	if h.byID[first.ID] = staying; len(staying) == 0 {
		delete(h.byID, first.ID)
	}
	h.trim()
	h.count -= len(going)
	slices.SortStableFunc(going, func(a, b *waiting) int { return cmp.Compare(a.TS, b.TS) })
	for _, w := range going {
		apply(&w.Report, w.rank)
	}
}

// Awaited gives the time when the first waiting position of an object that is stamped at or before ts
// will be released, if there is one. A timer for that time must wait for it.
func (h *Held) Awaited(id string, ts int64) (due int64, found bool) {
	for _, w := range h.byID[id] {
		if w.TS <= ts {
			return w.due, true
		}
	}
	return 0, false
}

// Save writes the waiting positions.
func (h *Held) Save(w *codec.Writer) {
	w.Len(h.count)
	for _, p := range h.queue {
		if !p.released {
			w.Int(p.due)
			w.Uint(p.rank)
			p.Save(w)
		}
	}
}

// Load reads what Save wrote.
func (h *Held) Load(r *codec.Reader) {
	for n := r.Len(); n > 0 && r.Err() == nil; n-- {
		var report Report
		due, rank := r.Int(), r.Uint()
		report.Load(r)
		h.Add(&report, due, rank)
	}
}
