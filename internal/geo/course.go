package geo

import "math"

const (
	metresPerDegree = EarthRadius * radians
	// fastest bounds a velocity, so that no place along a course overflows.
	fastest = 1e30
)

// Course is a place and a steady velocity, in x and y a second. Like an edge, it is straight in x and y.
// In WGS84 it ends if it reaches a pole.
type Course struct {
	At     Point
	VX, VY float64
}

// Course gives the course from p at so many metres, or units of the plane, east and north a second.
func (c CRS) Course(p Point, east, north float64) Course {
	if c == WGS84 && (east != 0 || north != 0) {
		east, north = east/(metresPerDegree*math.Cos(p.Y*radians)), north/metresPerDegree
	}
	return Course{p, clamp(east, -fastest, fastest), clamp(north, -fastest, fastest)}
}

// CourseSince gives the course from p of what was at before so many seconds earlier, and came the short way round.
func (c CRS) CourseSince(before, p Point, seconds float64) Course {
	return Course{p, clamp(c.wrap(p.X-before.X)/seconds, -fastest, fastest), clamp((p.Y-before.Y)/seconds, -fastest, fastest)}
}

// wrap brings a longitude, or the difference of two, within ±180.
func (c CRS) wrap(x float64) float64 {
	if c == WGS84 && math.Abs(x) > 180 {
		return math.Remainder(x, 360)
	}
	return x
}

// unwrapped gives the place after t seconds, with a longitude that counts whole turns.
func (c CRS) unwrapped(k Course, t float64) Point {
	p := Point{k.At.X + float64(k.VX*t), k.At.Y + float64(k.VY*t)}
	if c == WGS84 && math.Abs(p.Y) > 90 {
		p.Y = math.Copysign(90, p.Y)
		if k.VY != 0 {
			p.X = k.At.X + k.VX*(p.Y-k.At.Y)/k.VY
		}
	}
	return p
}

// Along gives the course as it is t seconds on.
func (c CRS) Along(k Course, t float64) Course {
	k.At = c.unwrapped(k, t)
	k.At.X = c.wrap(k.At.X)
	return k
}

// Path is the stretch of a course between two times.
type Path struct {
	line segment // its start is on the map; its end may be any number of turns away
	crs  CRS
}

// Path gives the stretch of k from so many seconds on to so many.
func (c CRS) Path(k Course, from, to float64) Path {
	a, b := c.unwrapped(k, from), c.unwrapped(k, to)
	if x := c.wrap(a.X); x != a.X {
		a.X, b.X = x, x+(b.X-a.X)
	}
	return Path{segment{a, b}, c}
}

// Bounds appends one or two disjoint boxes that hold the path.
func (p Path) Bounds(dst []Box) []Box { return p.crs.split(dst, p.line.box()) }

// Meets reports whether the path touches s.
func (p Path) Meets(s Shape) bool {
	a, b := p.line.a, p.line.b
	switch {
	case a == b:
		return s.Contains(a)
	case p.crs == Planar || math.Abs(b.X-a.X) < 180:
		return s.MeetsSegment(a, Point{p.crs.wrap(b.X), b.Y})
	}
	for _, box := range s.Bounds(nil) {
		if line, ok := p.line.between(box.South, box.North); ok && circlesInto(line, s) {
			return true
		}
	}
	return false
}

// between gives the part of s between two ys.
func (s segment) between(south, north float64) (segment, bool) {
	if box := s.box(); box.North < south || box.South > north {
		return s, false
	}
	cut := func(end Point) Point {
		if y := clamp(end.Y, south, north); y != end.Y {
			return Point{s.a.X + (s.b.X-s.a.X)*(y-s.a.Y)/(s.b.Y-s.a.Y), y}
		}
		return end
	}
	return segment{cut(s.a), cut(s.b)}, true
}

// circlesInto reports whether a line of any length on the globe touches s, trying a quarter turn at a time.
// A line that circles the globe many times within the latitudes of s is taken to touch it.
func circlesInto(line segment, s Shape) bool {
	const mostTurns = 16
	dx, dy := line.b.X-line.a.X, line.b.Y-line.a.Y
	pieces := math.Floor(math.Abs(dx)/90) + 1
	if pieces > 4*mostTurns {
		return true
	}
	at := func(i float64) Point { return Point{WGS84.wrap(line.a.X + dx*i/pieces), line.a.Y + dy*i/pieces} }
	for i := 0.0; i < pieces; i++ {
		if s.MeetsSegment(at(i), at(i+1)) {
			return true
		}
	}
	return false
}
