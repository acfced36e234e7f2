package sthist

// horizons are the numbers of past positions that each of a Share's means remembers.
var horizons = [...]float64{0, 128, 1024}

// Share follows the share of a stream's positions that pass a test.
//
// The last report is the best guess at the next when it counts a whole fleet, and a poor one
// when it counts three buses. So a Share keeps a short, a middle and a long mean, and gives
// the one that has lately foretold reports best. The zero value has seen nothing.
type Share struct {
	means  [len(horizons)]float32
	misses [len(horizons)]float32 // squared, fading
	seen   float32                // positions, up to the longest horizon
}

// Report records that hits of some positions passed. More hits than positions count as all.
func (s *Share) Report(hits, positions uint64) {
	if positions == 0 {
		return
	}
	n := float64(positions)
	actual := float64(min(hits, positions)) / n
	for i, horizon := range horizons {
		miss := actual - float64(s.means[i])
		if s.Known() {
			s.misses[i] = flush(0.97*float64(s.misses[i]) + miss*miss)
		}
		s.means[i] = flush(float64(s.means[i]) + miss*n/(n+min(float64(s.seen), horizon)))
	}
	s.seen = float32(min(float64(s.seen)+n, horizons[len(horizons)-1]))
}

// flush ends a decay before it reaches the denormal numbers, which are slow.
func flush(v float64) float32 {
	if v < 1e-24 {
		return 0
	}
	return float32(v)
}

// Known reports whether any position has been reported.
func (s *Share) Known() bool { return s.seen > 0 }

// Value gives the share expected of the next report, from 0 to 1.
func (s *Share) Value() float64 {
	best := 0
	for i, miss := range s.misses {
		if miss < s.misses[best] {
			best = i
		}
	}
	return float64(s.means[best])
}
