package motion

import (
	"iter"
	"math"
)

// Estimate is an expected number of objects.
type Estimate struct {
	Count float64
	// Variance is that of the true number around Count. It is about the objects as they are now
	// moving, and does not allow for their changing course.
	Variance float64
}

// Interval gives the range that holds the true number about 95% of the time.
func (e Estimate) Interval() (low, high float64) {
	margin := 1.96 * math.Sqrt(e.Variance)
	return max(0, e.Count-margin), e.Count + margin
}

// Buckets yields each bucket that holds objects, as its model and their number.
func (h *Histogram) Buckets() iter.Seq2[Uniform, int] {
	return func(yield func(Uniform, int) bool) {
		for _, p := range h.generations {
			for i := 0; p != nil && i < len(p.buckets); i++ {
				if b := &p.buckets[i]; b.count > 0 && !yield(p.uniform(b), b.count) {
					return
				}
			}
		}
	}
}

// Estimate gives the number of objects that answer q, which must not start before the latest time seen,
// unless it is about one instant: for an instant in the past, the objects run backwards.
func (h *Histogram) Estimate(q Query) Estimate {
	return h.estimate(q, func(Uniform, float64, float64) {})
}

// estimate sums the model over the buckets, and tells visit the size and share of each that adds something.
func (h *Histogram) estimate(q Query, visit func(u Uniform, n, share float64)) (e Estimate) {
	var bias float64
	for _, p := range h.generations {
		if p == nil {
			continue
		}
		w, during := q.since(p.t)
		backwards := during.to < 0
		if backwards {
			w, during = Rect{w.X.reverse(), w.Y.reverse(), w.T}, period{-during.to, -during.from}
		}
		during.from = max(during.from, 0)
		for i := range p.buckets {
			b := &p.buckets[i]
			// Most buckets never come near the window, which one axis is enough to tell.
			if b.count == 0 || len(h.sizes) == 0 && !backwards && during.overlap(b.span(0), w.X).empty() {
				continue
			}
			u, n := p.uniform(b), float64(b.count)
			model := u
			if backwards {
				model = u.reverse()
			}
			share := model.share(model.widened(w), during, min(max(math.Sqrt(n)/3, 5), modelSlices))
			if share > 0 {
				e.Count += n * share
				e.Variance += n * share * (1 - share) * (chanceWeight + n*p.roughness*roughnessWeight)
				bias += n * share * (1 - share) * (leastBias + min(p.roughness, 1)*roughnessBias)
				visit(u, n, share)
			}
		}
	}
	e.Variance += bias * bias
	return e
}

// The error in a bucket is part chance and part uneven density, and a little of it leans the same way
// in every bucket. These weights were fitted so that intervals hold about as often as they claim.
const (
	chanceWeight    = 0.5
	leastBias       = 0.001
	roughnessBias   = 0.05
	roughnessWeight = 0.2
)

// probes is how many made-up objects EstimateShape tries.
const probes = 2000

// EstimateShape gives the number of point objects that meet a shape of any form, such as a circle or a polygon.
// The window of q must hold the shape, the tighter the better, and meets must tell whether a moving point
// meets the shape during q. It is called about 2,000 times, with points drawn from the buckets.
func (h *Histogram) EstimateShape(q Query, meets func(point Rect) bool) Estimate {
	type part struct {
		centres  Rect
		expected float64
	}
	var parts []part
	box := h.estimate(q, func(u Uniform, n, share float64) { parts = append(parts, part{u.Centres, n * share}) })

	// Each bucket gets probes in proportion to what it adds to the window's count.
	var draws sequence
	var tried, hits, weight, weighted, owed float64
	for _, part := range parts {
		var inWindow, inShape float64
		owed += probes * part.expected / box.Count
		for attempts := 8 * owed; owed >= 0.5 && attempts > 0; attempts-- {
			point, w := draws.probe(part.centres, q)
			if w > 0 && q.Meets(point) {
				owed, tried, inWindow = owed-1, tried+1, inWindow+w
				if meets(point) {
					hits, inShape = hits+1, inShape+w
				}
			}
		}
		owed = min(owed, 0.5)
		if inWindow > 0 {
			// A small bucket that was probed stands for the others that were passed over.
			stands := max(part.expected, box.Count/probes)
			weight, weighted = weight+stands, weighted+stands*inShape/inWindow
		}
	}
	if weight == 0 {
		return Estimate{box.Count / 2, box.Variance + box.Count*box.Count/12}
	}
	share, smoothed := weighted/weight, (hits+0.5)/(tried+1)
	return Estimate{box.Count * share, smoothed * (box.Variance + (1-smoothed)*box.Count*box.Count/tried)}
}

// sequence yields points of the unit hypercube that fill it more evenly than random ones do.
type sequence vector

// strides are the powers of 1/x, where x⁵ = x + 1.
var strides = vector{0.8566748838545029, 0.733891856627126, 0.6287067210378087, 0.5385972572236101}

// probe draws a point of a group from among those that start near enough to q's path to answer it.
// Its weight is the share of the group's area that was near enough.
func (s *sequence) probe(group Rect, q Query) (point Rect, weight float64) {
	for i := range s {
		if s[i] += strides[i]; s[i] >= 1 {
			s[i]--
		}
	}
	w, during := q.since(group.T)
	x, vx, xWeight := probeAxis(group.X, w.X, during, s[0], s[2])
	y, vy, yWeight := probeAxis(group.Y, w.Y, during, s[1], s[3])
	return Point(x, y, vx, vy, group.T), xWeight * yWeight
}

func probeAxis(group, w Span, p period, xDraw, vDraw float64) (x, v, weight float64) {
	slowest, fastest := group.VLo, group.VHi
	if p.from > 0 { // the velocities that can reach the window from some place in the group
		slowest = max(slowest, w.VLo+min((w.Lo-group.Hi)/p.from, (w.Lo-group.Hi)/p.to))
		fastest = min(fastest, w.VHi+max((w.Hi-group.Lo)/p.from, (w.Hi-group.Lo)/p.to))
	}
	v = slowest + vDraw*(fastest-slowest)
	if group.Lo == group.Hi {
		return group.Lo, v, 1
	}
	lo := max(group.Lo, w.Lo+min((w.VLo-v)*p.from, (w.VLo-v)*p.to))
	hi := min(group.Hi, w.Hi+max((w.VHi-v)*p.from, (w.VHi-v)*p.to))
	return lo + xDraw*(hi-lo), v, max(0, hi-lo) / (group.Hi - group.Lo)
}
