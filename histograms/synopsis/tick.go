package synopsis

import (
	"math"

	"github.com/gridlight-dev/gridlight/histograms/amh"
	"github.com/gridlight-dev/gridlight/histograms/history"
)

// turnover bounds the leaves that one instant is spread over. Once this many buckets have died for
// each living one, the survivors are written too, so none lies far from its neighbours in time.
const turnover = 16

// Tick records the present as the state at time now, which must be after the last tick.
// A tick after which nothing moved costs next to nothing, and may be left out.
func (s *Synopsis) Tick(now int64) {
	if now <= s.last || now == never {
		return
	}
	if s.moves > 0 {
		// Many moves of one object in a tick write one bucket.
		s.pace += (float64(min(s.moves, s.population)) - s.pace) / 16
		s.moves = 0
	}
	if s.changed {
		s.refit()
		s.commit(now)
		s.changed = false
	}
	s.first, s.last = min(s.first, now), now
	if keep := s.cfg.Retention; keep > 0 && now > math.MinInt64+keep && now-keep > s.first {
		s.first = now - keep
		if uint64(s.first-s.trimmed) > uint64(keep/64) {
			s.index.Forget(s.first)
			s.trimmed = s.first
		}
	}
}

func (s *Synopsis) commit(now int64) {
	living, _ := s.Size()
	renew := s.written > turnover*max(living, DefaultBuckets)
	died := func(b history.Bucket) {
		b.To = now
		s.index.Add(b)
		s.written++
	}
	for _, b := range s.dying {
		died(b)
	}
	s.dying = s.dying[:0]
	for i := range s.spots {
		if p := &s.spots[i]; p.since == never || p.at != p.was || renew {
			if p.since != never {
				died(p.bucket())
			}
			p.was, p.since = p.at, now
		}
	}
	budget, counted := s.cfg.Buckets-len(s.spots)-len(s.sheets), max(s.population-len(s.spots), 1)
	for _, sh := range s.sheets {
		sh.tend(1+max(budget, 0)*sh.population/counted, s.cfg.Errors != amh.Bounds{})
		sh.histogram().Commit(now, renew, func(b amh.Bucket) { died(sh.bucket(b)) })
	}
	if renew {
		s.written = 0
	}
}

// First gives the oldest time that can be asked about. There is none before the first tick.
func (s *Synopsis) First() (t int64, ok bool) { return s.first, s.first != never }
