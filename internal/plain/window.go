package plain

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/expr"
)

// span is a window: from start up to, but without, end.
type span struct{ start, end int64 }

// spans gives the windows that hold t.
func (q *query) spans(t int64) (all []span) {
	args := q.window.Args
	step := interval(constant(args[0]))
	if q.window.Name == "TUMBLE" && len(args) == 2 {
		return []span{localSpan(t, step, must(expr.Zone(constant(args[1]).Text())))}
	}
	length := interval(constant(args[len(args)-1]))
	for start := event.Floor(t, step); start+length > t; start -= step {
		all = append(all, span{start, start + length})
	}
	return all
}

// localSpan walks from t, each way, to where the zone's clocks show a multiple of the length.
// It takes lengths and offsets to be whole quarters of an hour, and no such multiple to be skipped.
func localSpan(t, length int64, zone *time.Location) span {
	const quarter = int64(15 * time.Minute)
	walk := func(t, step int64) int64 {
		for ; ; t += step {
			if _, offset := time.Unix(0, t).In(zone).Zone(); (t+int64(offset)*1e9)%length == 0 {
				return t
			}
		}
	}
	t = event.Floor(t, quarter)
	return span{walk(t, -quarter), walk(t+quarter, quarter)}
}

func (q *query) closing(w span) int64 {
	first, second := q.from[0], q.from[len(q.from)-1]
	return w.end + max(first.lateness+first.reorder, second.lateness+second.reorder)
}

// collect keeps a position for each of its windows that is open.
func (q *query) collect(s *stream, o *object) {
	for _, w := range q.spans(o.TS) {
		if rows := q.passing(q.candidatesWith(s, o)); len(rows) > 0 && w.end > q.answered && q.waitsFor(q.closing(w)) {
			q.windows[w] = append(q.windows[w], rows...)
		}
	}
}

func (q *query) windowTimers() (timers []timer) {
	for _, w := range slices.SortedFunc(maps.Keys(q.windows), func(a, b span) int { return cmp.Compare(a.end, b.end) }) {
		timers = append(timers, timer{q.closing(w), rankWindow, func() {
			for _, values := range q.answer(q.windows[w]) {
				q.give(event.Row{Time: w.end, Values: append([]event.Value{event.Time(w.start), event.Time(w.end)}, values...)})
			}
			delete(q.windows, w)
			q.answered = w.end
		}})
	}
	return timers
}
