package periodicity

import "math"

const (
	minBins  = 12
	maxSlots = ringBins/minCycles + 1
	// minSkill is the share of the variance that a pattern must foretell in cycles it was not made from.
	minSkill = 0.25
	// longerMustGain is the skill that a multiple of a period must add to be preferred to it.
	longerMustGain = 0.08
)

// series is a ring laid out for a search.
type series struct {
	values   []float32 // less their mean; 0 in a gap
	present  []float32 // 1, or 0 in a gap
	first    int64     // the bin of values[0]
	width    int64
	known    int
	mean     float64
	variance float64
	work     int
}

// newSeries takes over bins.
func newSeries(bins []float32, first, width int64) series {
	s := series{values: bins, present: make([]float32, len(bins)), first: first, width: width, work: 8 * len(bins)}
	for i, v := range bins {
		if !isGap(v) {
			s.present[i] = 1
			s.known++
			s.mean += float64(v)
		}
	}
	s.mean /= float64(max(s.known, 1))
	for i, v := range bins {
		bins[i] = 0
		if !isGap(v) {
			bins[i] = float32(float64(v) - s.mean)
		}
	}
	s.variance = dot(bins, bins) / float64(max(s.known, 1))
	return s
}

// findPattern proposes a period by autocorrelation, settles it by folding, and tests it against chance.
func (s *series) findPattern() *pattern {
	// Variation below a thousandth of the mean is rounding, or of no use.
	if s.known < minBins || s.variance <= 1e-6*s.mean*s.mean {
		return nil
	}
	correlation := s.autocorrelation()
	lag := highestPeak(correlation)
	if lag == 0 {
		return nil
	}
	best := s.foldNear(int64(lag)*s.width, s.width)
	longest, skill := best.period, best.skill
	for parts := int64(2); parts <= int64(lag/2); parts++ {
		period := (longest + parts/2) / parts
		if correlation[(period+s.width/2)/s.width] < correlation[lag]/2 {
			continue
		}
		if f := s.foldNear(period, s.width/parts); f.skill > skill-longerMustGain {
			best, skill = f, max(skill, f.skill)
		}
	}
	if best.skill < minSkill || !s.recurs(best) || !s.beatsDrift(best) {
		return nil
	}
	return s.pattern(best)
}

// autocorrelation gives the correlation at each lag that fits minCycles times, and at one more.
func (s *series) autocorrelation() []float64 {
	n := len(s.values)
	correlation := make([]float64, n/minCycles+2)
	for lag := range correlation {
		pairs := float64(n - lag)
		s.work += n
		if s.known < n {
			pairs = dot(s.present[lag:], s.present)
			s.work += n
		}
		if pairs >= max(4, float64(s.known)/8) {
			correlation[lag] = dot(s.values[lag:], s.values) / pairs / s.variance
		} else if lag > 0 {
			correlation[lag] = correlation[lag-1] // so that regular gaps make no peak
		}
	}
	return correlation
}

// highestPeak gives the lag at which the correlation has best recovered from a fall, or 0.
func highestPeak(correlation []float64) (lag int) {
	lowest, highest := 1.0, minSkill
	for i := 1; i < len(correlation)-1; i++ {
		c := correlation[i]
		lowest = min(lowest, c)
		if c > highest && c-lowest > minSkill && c >= correlation[i-1] && c >= correlation[i+1] {
			lag, highest = i, c
		}
	}
	return lag
}

// dot multiplies a by the start of b.
func dot(a, b []float32) float64 {
	b = b[:len(a)]
	var even, odd float64
	i := 1
	for ; i < len(a); i += 2 {
		even += float64(a[i-1]) * float64(b[i-1])
		odd += float64(a[i]) * float64(b[i])
	}
	if i == len(a) {
		even += float64(a[i-1]) * float64(b[i-1])
	}
	return even + odd
}

// foldNear gives the best fold within about reach ticks of a period. A wrong period drifts
// further with each cycle foretold, so a round one is kept unless another is clearly better.
func (s *series) foldNear(period, reach int64) *fold {
	best := s.fold(period)
	if s.width == 1 || best.skill < minSkill/2 {
		return best
	}
	for step := max(reach, 1); step > 0; step /= 2 {
		centre := best.period
		for _, p := range [...]int64{centre - step, centre + step} {
			if p < 2*s.width || p > maxSlots*s.width {
				continue
			}
			if f := s.fold(p); f.skill > best.skill {
				best = f
			}
		}
	}
	for _, unit := range [...]int64{12 * s.width, s.width} {
		round := (best.period + unit/2) / unit * unit
		if round == 0 || round > maxSlots*s.width || math.Abs(float64(round-best.period)) > 2*float64(s.width) {
			continue
		}
		if f := s.fold(round); 1-f.skill <= 1.15*(1-best.skill) {
			return f
		}
	}
	return best
}
