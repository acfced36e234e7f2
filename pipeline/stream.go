package pipeline

import (
	"fmt"
	"math"

	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/geo"
	"github.com/gridlight-dev/gridlight/internal/limit"
	"github.com/gridlight-dev/gridlight/internal/world"
	"github.com/gridlight-dev/gridlight/operators"
)

var (
	maxObjects = limit.Limit{Name: "max_objects", Max: 20_000_000, Unit: "objects in a stream"}
	maxHeld    = limit.Limit{Name: "max_held_positions", Max: 10_000_000, Unit: "positions that reorder holds"}
)

// chunkSize is how many positions are read ahead, so that their objects can be fetched from memory together.
const chunkSize = 32

// stream is a world.Stream with all that the engine keeps around it.
type stream struct {
	*world.Stream
	engine *Engine
	settings
	counts Counts
	router router
	areas  areas

	// The observers learn from the stream. None of them changes which rows a position gives.
	adaptation *adaptation
	history    *history
	motion     *motion

	// high is the greatest ts accepted. The clock follows it as far as the wall clock allows.
	high int64
	// heardAt is the wall time of the last accepted position, and heardClock the clock then.
	heardAt, heardClock int64
	// nextTick is Never until the first position.
	nextTick, lastTick int64

	step   operators.Step
	chunk  [chunkSize]world.Report
	timers []world.Timer
}

// observer is what a stream asks of each thing that learns from it. Besides, for speed, it calls
// moved and removed on each directly: just before an object takes a new position, and before it is removed.
type observer interface {
	// configure follows each change of the stream's settings. It also runs once at the start, before any load.
	configure()
	// tick runs at a multiple of the tick, after the positions stamped with it. Ticks may be skipped
	// after one: nothing happened in those, and the objects were as at the tick before them.
	tick(at int64)
	save(*codec.Writer)
	load(*codec.Reader)
	// close gives up the observer's pages when the stream is dropped.
	close()
}

func (s *stream) observers() [3]observer { return [3]observer{s.motion, s.history, s.adaptation} }

func (e *Engine) newStream(name string, with settings) *stream {
	s := &stream{
		Stream: world.NewStream(name, with.crs), engine: e,
		high: event.NoTime, heardClock: event.NoTime, nextTick: event.Never, lastTick: event.NoTime,
	}
	s.adaptation, s.history, s.motion = newAdaptation(s), newHistory(s), newMotion(s)
	s.configure(with)
	return s
}

// ingest applies a batch of positions.
func (s *stream) ingest(b event.Batch) {
	s.catchUp()
	var hashes [chunkSize]uint32
	var faults [chunkSize]*event.Rejection
	e, accepted := s.engine, 0
	for index := 0; len(b) > 0; {
		n := 0
		for ; n < chunkSize && len(b) > 0; n++ {
			b, faults[n] = b.Next(&s.chunk[n].Position)
			hashes[n] = s.Objects.Hash(s.chunk[n].ID)
		}
		if n > 1 {
			s.Objects.Warm(hashes[:n])
		}
		for i := range n {
			r, fault := &s.chunk[i], faults[i]
			if fault == nil {
				fault = s.check(&r.Position)
			}
			if fault == nil {
				s.accept(r, hashes[i])
				accepted++
			} else {
				fault.Index = index
				s.counts.Rejected++
				e.reject(s.Name, *fault)
			}
			index++
		}
	}
	if accepted > 0 {
		e.outcome.Accepted += accepted
		s.settle()
		s.hear()
	}
}

// check gives the reason to refuse a position, or nil. It stamps one that has no time.
func (s *stream) check(p *event.Position) *event.Rejection {
	wall := s.engine.wall
	if p.TS == event.NoTime {
		p.TS = wall
	}
	switch {
	case p.ID == "":
		return refusal(p, event.CauseNoID, "it has no id")
	case p.TS > event.After(wall, s.maxFuture):
		return refusal(p, event.CauseFuture, "its time %s is more than max_future (%s) ahead of the wall clock; check the device's clock and the unit of ts",
			event.FormatTime(p.TS), event.FormatDuration(s.maxFuture))
	case p.TS < earliest:
		return refusal(p, event.CauseTime, "its time is before the year 1900")
	case s.Objects.Known() >= maxObjects.Max && s.Objects.Find(p.ID) == nil:
		return refusal(p, event.CauseLimit, "%v", maxObjects.Exceeded("give the stream a ttl"))
	case s.Held.Len() >= maxHeld.Max && min(p.TS, wall) <= s.Held.Next():
		return refusal(p, event.CauseLimit, "%v", maxHeld.Exceeded("shorten reorder"))
	case p.Deleted:
		p.X, p.Y = 0, 0
	case math.IsNaN(p.X - p.X + p.Y - p.Y):
		return refusal(p, event.CauseCoordinates, "its coordinates are not finite")
	case s.CRS == geo.Planar:
	case math.Abs(p.Y) > 90:
		return refusal(p, event.CauseRange, "latitude %g is outside [-90, 90]; are longitude and latitude swapped, or is this a planar stream?", p.Y)
	case math.Abs(p.X) > 180:
		return refusal(p, event.CauseRange, "longitude %g is outside [-180, 180]", p.X)
	case p.X == 0 && p.Y == 0 && !s.keepNullIsland:
		return refusal(p, event.CauseNullIsland, "it is at (0, 0), which trackers send when they have no fix; null_island = 'keep' allows it")
	}
	return nil
}

// earliest is the start of 1900. It keeps arithmetic on times clear of their lower limit.
const earliest = -2208988800e9

func refusal(p *event.Position, cause event.Cause, format string, args ...any) *event.Rejection {
	const most = 400
	input := decode.AppendJSON(nil, p)
	return &event.Rejection{Cause: cause, Reason: fmt.Sprintf(format, args...), Input: string(input[:min(len(input), most)])}
}

// accept moves the clock for a position, and then applies or holds it.
func (s *stream) accept(r *world.Report, hash uint32) {
	s.counts.Accepted++
	s.high = max(s.high, r.TS)
	to := min(r.TS, s.engine.wall)
	if s.advance(to, to-1); !s.Started {
		s.start()
	}
	if r.Seen = max(r.TS, s.Clock); s.reorder > 0 {
		s.Held.Add(r, event.After(s.Clock, s.reorder))
	} else {
		s.apply(r, hash)
	}
}

// apply takes a position to its object and the queries.
func (s *stream) apply(r *world.Report, hash uint32) {
	o := s.Objects.Lookup(r.ID, hash)
	if o == nil {
		o = s.Objects.Add(r.ID)
	}
	r.Prev.TS = event.NoTime
	switch {
	case r.TS < o.TS:
		s.applyLate(o, r)
	case r.TS == o.TS && r.Same(&o.Position):
		s.counts.Repeated++
	case r.Deleted:
		s.remove(o, r)
	default:
		s.move(o, r)
	}
}

func (s *stream) applyLate(o *world.Object, r *world.Report) {
	if o.Live() {
		s.counts.Late++
	} else {
		s.counts.AfterRemoval++
	}
	if !r.Deleted {
		s.step = operators.Step{Stream: s.Stream, Object: o, Now: r, Time: r.TS, Seen: r.Seen, Late: true}
		s.dispatch()
	}
}

func (s *stream) move(o *world.Object, r *world.Report) {
	s.step = operators.Step{Stream: s.Stream, Object: o, Now: r, Time: r.TS}
	if o.Live() {
		s.step.Was, r.Seen = &o.Report, max(r.Seen, o.Seen)
		if r.Prev = o.Prev; r.TS > o.TS {
			r.Prev = world.Fix{Point: o.Point(), TS: o.TS}
		}
	}
	s.step.Seen = r.Seen
	if o.Follow != nil {
		o.Follow.Move(r)
	}
	s.dispatch()
	s.adaptation.moved(o, r)
	s.history.moved(o, r)
	s.motion.moved(o, r)
	if s.Objects.Update(o, r); o.Follow != nil {
		o.Follow.Settle(o)
	}
	if s.ttl > 0 {
		s.watch(o)
	}
}

// remove applies a deletion, or with nil an expiry.
func (s *stream) remove(o *world.Object, deletion *world.Report) {
	if o.Live() {
		s.step = operators.Step{Stream: s.Stream, Object: o, Was: &o.Report, Time: s.Clock, Seen: s.Clock, Gone: operators.Expired}
		if deletion != nil {
			s.step.Time, s.step.Seen, s.step.Gone = deletion.TS, deletion.Seen, operators.Deleted
		} else {
			s.counts.Expired++
		}
		if o.Follow != nil {
			o.Follow.Move(nil)
		}
		s.dispatch()
		s.history.removed(o)
		s.motion.removed(o)
	}
	if s.Objects.Remove(o, deletion, s.Clock); o.Follow != nil {
		o.Follow.Settle(o)
	}
	s.watch(o)
}
