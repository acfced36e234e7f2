package geo

import "math"

// areaBelow gives the area between y = 0 and a line from y0 to y1, for each unit of x that it spans.
func (c CRS) areaBelow(y0, y1 float64) float64 {
	middle := y0/2 + y1/2
	if c == Planar {
		return middle
	}
	meanSine := math.Sin(middle * radians)
	if half := (y1 - y0) * radians / 2; half != 0 {
		meanSine *= math.Sin(half) / half
	}
	return EarthRadius * EarthRadius * radians * meanSine
}

// areaIn gives the area of a ring that does not cross itself, within b, as c measures it.
// It sums the signed area between each edge and b's south side.
func (r *ring) areaIn(c CRS, b Box) float64 {
	if !r.box.meets(b) {
		return 0
	}
	b = b.clip(r.box)
	floor, sum := c.areaBelow(b.South, b.South), 0.0
	r.anyEdge(Box{b.West, b.South, b.East, r.box.North}, func(s segment) bool {
		sum += s.areaIn(c, b, floor)
		return false
	})
	if r.index != nil && r.index.pole > 0 {
		return b.width()*(c.areaBelow(b.North, b.North)-floor) - math.Abs(sum)
	}
	return math.Abs(sum)
}

// areaIn gives the area of b that lies below s, negative if s runs westward.
func (s segment) areaIn(c CRS, b Box, floor float64) float64 {
	if s.a.X == s.b.X {
		return 0
	}
	x0, x1 := clamp(s.a.X, b.West, b.East), clamp(s.b.X, b.West, b.East)
	yAt := func(x float64) float64 { return s.a.Y + (x-s.a.X)/(s.b.X-s.a.X)*(s.b.Y-s.a.Y) }
	low, high := min(yAt(x0), yAt(x1)), max(yAt(x0), yAt(x1))
	from, to := clamp(low, b.South, b.North), clamp(high, b.South, b.North)
	within, above := 1.0, 0.0 // shares of the run from x0 to x1
	if low < high {
		within, above = (to-from)/(high-low), clamp((high-b.North)/(high-low), 0, 1)
	}
	return (x1 - x0) * (within*(c.areaBelow(from, to)-floor) + above*(c.areaBelow(b.North, b.North)-floor))
}

// areaIn gives the polygon's area within b, as c measures it. Parts that overlap each count.
func (p *polygon) areaIn(c CRS, b Box) float64 {
	sum := 0.0
	p.anyPart(b, func(part *part) bool {
		sum += p.ringArea(&part.shell, c, b)
		return part.anyHole(b, func(hole *ring) bool {
			sum -= p.ringArea(hole, c, b)
			return false
		})
	})
	return max(sum, 0)
}

// ringArea samples where rings cross themselves, since signed areas would cancel.
func (p *polygon) ringArea(r *ring, c CRS, b Box) float64 {
	if !p.tangled {
		return r.areaIn(c, b)
	}
	sum := 0.0
	var buf [2]Box
	for _, own := range r.bounds(buf[:0]) {
		if own.meets(b) {
			sum += r.sampleArea(c, own.clip(b), 5)
		}
	}
	return sum
}

func (r *ring) sampleArea(c CRS, b Box, depth int) float64 {
	middle := b.centre()
	if depth > 0 && r.touchesBox(b) {
		sum := 0.0
		for _, corner := range [4]Point{{b.West, b.South}, {b.East, b.South}, {b.West, b.North}, {b.East, b.North}} {
			sum += r.sampleArea(c, boxOf(corner, middle), depth-1)
		}
		return sum
	}
	share := float64(r.locate(middle)) / float64(Inside)
	return share * b.width() * (c.areaBelow(b.North, b.North) - c.areaBelow(b.South, b.South))
}

func (p *polygon) Area() float64 { return p.areaIn(p.crs, plane) }

func (p *polygon) Cover(b Box) float64 {
	if b.width() == 0 || b.height() == 0 || p.Relate(b) != Partial {
		return coverAtCentre(p, b)
	}
	return min(p.areaIn(Planar, b)/b.width()/b.height(), 1)
}
