package periodicity

import "math"

// minSigmas is how far beyond chance a fold must be. It is high because every search
// tries many periods, and because traffic has heavier tails than the test assumes.
const minSigmas = 5.0

// fold is a series wound round one period.
type fold struct {
	period int64
	slots  int
	slot   [ringBins]uint8 // of each bin
	sum    [maxSlots]float64
	count  [maxSlots]float64
	skill  float64 // the share of the variance foretold when each bin is left out in turn
}

func (s *series) fold(period int64) *fold {
	f := &fold{period: period, slots: int(min((period+s.width/2)/s.width, maxSlots))}
	s.work += 12 * len(s.values)
	// In half ticks, so that the middle of a bin is a whole number.
	phase := floorMod(2*floorMod(s.first*s.width, period)+s.width, 2*period)
	scale := float64(f.slots) / float64(2*period)
	for i, v := range s.values {
		slot := uint8(float64(phase) * scale)
		f.slot[i] = slot
		f.sum[slot] += float64(v)
		f.count[slot] += float64(s.present[i])
		if phase += 2 * s.width; phase >= 2*period {
			phase -= 2 * period
		}
	}
	var missed float64
	for i := range s.values {
		miss := s.heldOutMiss(f, i)
		missed += miss * miss
	}
	f.skill = 1 - missed/(s.variance*float64(s.known))
	return f
}

// heldOutMiss gives how far bin i is from the mean of the other bins in its slot; 0 in a gap.
func (s *series) heldOutMiss(f *fold, i int) float64 {
	v, others := float64(s.values[i]), f.count[f.slot[i]]-1
	if others < 1 || s.present[i] == 0 {
		return v
	}
	return v - (f.sum[f.slot[i]]-v)/others
}

// recurs reports whether the pattern foretells most cycles, each by itself.
// Any two bursts lie some distance apart, and that alone is no period.
func (s *series) recurs(f *fold) bool {
	var held, failed int
	for end := len(s.values); end >= f.slots; end -= f.slots {
		var missed, total, known float64
		for i := end - f.slots; i < end; i++ {
			miss := s.heldOutMiss(f, i)
			missed += miss * miss
			total += float64(s.values[i]) * float64(s.values[i])
			known += float64(s.present[i])
		}
		switch {
		case 2*known*float64(len(s.values)) < float64(f.slots*s.known): // mostly a gap
		case missed < (1-minSkill/2)*total:
			held++
		default:
			failed++
		}
	}
	return held >= minCycles && 2*held >= 3*failed
}

// beatsDrift is an F test of the fold against a series that only wanders. Each side may
// foretell a bin from the one before it, so slow swells that happen to line up earn nothing.
func (s *series) beatsDrift(f *fold) bool {
	var used float64
	for _, n := range f.count[:f.slots] {
		used += min(n, 1)
	}
	free := float64(s.known) - used - 1
	if free < 4 || used < 2 {
		return false
	}
	drift := s.surprise(func(i int) float64 { return float64(s.values[i]) })
	folded := s.surprise(func(i int) float64 { return float64(s.values[i]) - f.sum[f.slot[i]]/f.count[f.slot[i]] })
	if folded <= 1e-9*drift {
		return true
	}
	// Paulson's approximation turns the ratio into standard deviations.
	root := math.Cbrt((drift - folded) / (used - 1) / (folded / free))
	a, b := 2/(9*(used-1)), 2/(9*free)
	return ((1-b)*root-(1-a))/math.Sqrt(b*root*root+a) > minSigmas
}

// surprise gives the sum of squares left when each value is regressed on the known one before it.
// A negative slope is not allowed, since it is itself a period of two.
func (s *series) surprise(value func(i int) float64) float64 {
	var xx, xy, yy, before float64
	started := false
	for i, present := range s.present {
		if present == 0 {
			continue
		}
		v := value(i)
		if started {
			xx, xy, yy = xx+before*before, xy+before*v, yy+v*v
		}
		before, started = v, true
	}
	if xy <= 0 {
		return yy
	}
	return yy - xy*xy/xx
}

// pattern gives the fold's means. A slot that was never observed takes the value of the next that was,
// which is what the series will show next.
func (s *series) pattern(f *fold) *pattern {
	p := &pattern{
		period:    f.period,
		slots:     make([]float32, f.slots),
		explained: f.skill * s.variance,
		noise:     math.Sqrt((1 - f.skill) * s.variance),
	}
	var next float32
	for at := 2*f.slots - 1; at >= 0; at-- {
		i := at % f.slots
		if f.count[i] > 0 {
			next = float32(s.mean + f.sum[i]/f.count[i])
		}
		p.slots[i] = next
	}
	return p
}
