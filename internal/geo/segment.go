package geo

import "math"

// segment is a straight line in x and y. In WGS84 one end may lie past ±180.
type segment struct{ a, b Point }

func (s segment) box() Box { return boxOf(s.a, s.b) }

// shortWay gives the line from a to b, the short way round, as it is drawn on the map: once, or
// once at each side if it crosses 180°. Each drawing keeps its own end exact.
func (c CRS) shortWay(a, b Point) (drawn [2]segment, count int) {
	if c == Planar || math.Abs(a.X-b.X) <= 180 {
		return c.withMirror(segment{a, b})
	}
	turn := math.Copysign(360, a.X-b.X)
	return [2]segment{{a, Point{b.X + turn, b.Y}}, {Point{a.X - turn, a.Y}, b}}, 2
}

// withMirror gives s, and its copy on the other side of the map if it reaches 180°.
func (c CRS) withMirror(s segment) (drawn [2]segment, count int) {
	box := s.box()
	if c == Planar || box.West > -180 && box.East < 180 {
		return [2]segment{s}, 1
	}
	turn := math.Copysign(360, box.West+box.East)
	return [2]segment{s, {Point{s.a.X - turn, s.a.Y}, Point{s.b.X - turn, s.b.Y}}}, 2
}

// meets reports whether two segments share a point.
func (s segment) meets(o segment) bool {
	return s.box().meets(o.box()) && s.straddle(o) <= 0 && o.straddle(s) <= 0
}

// crosses reports whether two segments pass through each other, away from their ends.
func (s segment) crosses(o segment) bool {
	return s.box().meets(o.box()) && s.straddle(o) < 0 && o.straddle(s) < 0
}

// straddle is negative if o's ends are on opposite sides of s's line, and 0 if one is on it.
func (s segment) straddle(o segment) int { return side(s.a, s.b, o.a) * side(s.a, s.b, o.b) }

// meetsBox reports whether s and b share a point.
func (s segment) meetsBox(b Box) bool {
	own := s.box()
	if !own.meets(b) {
		return false
	}
	// Only the diagonal that runs against s's slope can have its ends on opposite sides.
	b = b.clip(own)
	if (s.a.X < s.b.X) == (s.a.Y < s.b.Y) {
		return s.straddle(segment{Point{b.West, b.North}, Point{b.East, b.South}}) <= 0
	}
	return s.straddle(segment{Point{b.West, b.South}, Point{b.East, b.North}}) <= 0
}

// side gives 1 if p is left of the line from a to b, -1 if it is right, and 0 if it is exactly on it.
func side(a, b, p Point) int {
	left, right := (b.X-a.X)*(p.Y-a.Y), (b.Y-a.Y)*(p.X-a.X)
	doubt := (math.Abs(left) + math.Abs(right)) * 0x1p-51 // above the rounding of five operations
	switch {
	case left-right > doubt:
		return 1
	case right-left > doubt:
		return -1
	case doubt == 0:
		return 0
	}
	return exactSide(a, b, p)
}

// exactSide sums the determinant's six products with no rounding. The sum is kept as floats that
// do not overlap, smallest first, so the last that is not zero has its sign.
func exactSide(a, b, p Point) int {
	var terms [12]float64
	count := 0
	for _, f := range [6][2]float64{{a.X, b.Y}, {-a.Y, b.X}, {b.X, p.Y}, {-b.Y, p.X}, {p.X, a.Y}, {-p.Y, a.X}} {
		product := float64(f[0] * f[1])
		for _, carry := range [2]float64{math.FMA(f[0], f[1], -product), product} {
			for i, term := range terms[:count] {
				sum := carry + term
				taken := sum - carry
				terms[i], carry = (carry-(sum-taken))+(term-taken), sum
			}
			terms[count] = carry
			count++
		}
	}
	for i := count - 1; i >= 0; i-- {
		if terms[i] != 0 {
			return int(math.Copysign(1, terms[i]))
		}
	}
	return 0
}
