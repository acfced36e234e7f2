package pipeline

import (
	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/event"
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
	rules  world.Rules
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
	switch fault := s.rules.Check(p, wall); {
	case fault != nil:
		return fault
	case s.Objects.Known() >= maxObjects.Max && s.Objects.Find(p.ID) == nil:
		return world.Refuse(p, event.CauseLimit, "%v", maxObjects.Exceeded("give the stream a ttl"))
	case s.Held.Len() >= maxHeld.Max && min(p.TS, wall) <= s.Held.Next():
		return world.Refuse(p, event.CauseLimit, "%v", maxHeld.Exceeded("shorten reorder"))
	default:
		return nil
	}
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
		s.adaptation.removed(o)
		s.history.removed(o)
		s.motion.removed(o)
	}
	if s.Objects.Remove(o, deletion, s.Clock); o.Follow != nil {
		o.Follow.Settle(o)
	}
	s.watch(o)
}
