package geo

import "math"

// Box is an area between two xs and two ys, edges included.
// Invariant: West <= East and South <= North. An area that crosses 180° is two boxes.
type Box struct{ West, South, East, North float64 }

var (
	// noBox holds nothing, and leaves any box unchanged in a union.
	noBox = Box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	plane = Box{-math.MaxFloat64, -math.MaxFloat64, math.MaxFloat64, math.MaxFloat64}
	world = Box{-180, -90, 180, 90}
)

func (p Point) box() Box { return Box{p.X, p.Y, p.X, p.Y} }

func boxOf(a, b Point) Box {
	if a.X > b.X {
		a.X, b.X = b.X, a.X
	}
	if a.Y > b.Y {
		a.Y, b.Y = b.Y, a.Y
	}
	return Box{a.X, a.Y, b.X, b.Y}
}

// Contains reports whether p is in b or on its edge.
func (b Box) Contains(p Point) bool {
	return p.X >= b.West && p.X <= b.East && p.Y >= b.South && p.Y <= b.North
}

func (b Box) meets(o Box) bool {
	return o.West <= b.East && o.East >= b.West && o.South <= b.North && o.North >= b.South
}

func (b Box) holds(o Box) bool {
	return o.West >= b.West && o.East <= b.East && o.South >= b.South && o.North <= b.North
}

func (b Box) union(o Box) Box {
	return Box{min(b.West, o.West), min(b.South, o.South), max(b.East, o.East), max(b.North, o.North)}
}

// clip gives the common part of two boxes that meet.
func (b Box) clip(o Box) Box {
	return Box{max(b.West, o.West), max(b.South, o.South), min(b.East, o.East), min(b.North, o.North)}
}

func (b Box) width() float64  { return b.East - b.West }
func (b Box) height() float64 { return b.North - b.South }
func (b Box) centre() Point   { return Point{b.West/2 + b.East/2, b.South/2 + b.North/2} }

// share gives the part of b's area that o covers. Where b has no width or height, its length counts.
func (b Box) share(o Box) float64 {
	if !b.meets(o) {
		return 0
	}
	common, share := b.clip(o), 1.0
	if common.width() < b.width() {
		share *= common.width() / b.width()
	}
	if common.height() < b.height() {
		share *= common.height() / b.height()
	}
	return share
}

// split appends the one or two boxes of b, whose longitudes may run past ±180 by less than a turn.
// A box that only touches 180° gets a second one of no width on the other side.
func (c CRS) split(dst []Box, b Box) []Box {
	if c == Planar {
		return append(dst, b.clip(plane))
	}
	b.South, b.North = max(b.South, -90), min(b.North, 90)
	switch {
	case b.width() >= 360:
		return append(dst, Box{-180, b.South, 180, b.North})
	case b.East >= 180:
		return append(dst, Box{-180, b.South, b.East - 360, b.North}, Box{b.West, b.South, 180, b.North})
	case b.West <= -180:
		return append(dst, Box{-180, b.South, b.East, b.North}, Box{b.West + 360, b.South, 180, b.North})
	}
	return append(dst, b)
}

// Grow appends one or two disjoint boxes that hold every point within d of b.
func (c CRS) Grow(dst []Box, b Box, d float64) []Box {
	cosLat := 1.0
	if c == WGS84 {
		cosLat = math.Cos(max(-b.South, b.North) * radians)
	}
	return c.grow(dst, b, max(d, 0), cosLat)
}

// grow is Grow for a caller that has the cosine of b's latitude nearest to a pole.
func (c CRS) grow(dst []Box, b Box, d, cosLat float64) []Box {
	dx := d * (1 + slack)
	dy := dx
	if c == WGS84 {
		const rounding = 1e-12 // degrees: more than a turn added to a longitude can lose
		angle := dx / EarthRadius
		dx, dy = 360, angle/radians+rounding
		switch ratio := angle / cosLat; {
		case max(-b.South, b.North)+dy >= 90:
		case ratio < 0.1:
			dx = ratio*(1+ratio*ratio/5)/radians + rounding // just above the arcsine
		default:
			dx = math.Asin(min(math.Sin(angle)/cosLat, 1))/radians + rounding
		}
	}
	return c.split(dst, Box{b.West - dx, b.South - dy, b.East + dx, b.North + dy})
}

// SegmentBounds appends one or two disjoint boxes that hold the line from a to b, the short way round.
func (c CRS) SegmentBounds(dst []Box, a, b Point) []Box {
	box := boxOf(a, b)
	if c == WGS84 && box.width() > 180 {
		return append(dst, Box{-180, box.South, box.West, box.North}, Box{box.East, box.South, 180, box.North})
	}
	return c.split(dst, box)
}
