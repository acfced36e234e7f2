package geo

import "math"

// hull is two ellipses about one centre: one within a shape, and one around it. It settles most points
// near the boundary of a roundish shape, without the cache misses of reading the shape.
type hull struct {
	centre         Point
	scaleX, scaleY float32 // make the ellipses circles, of about radius 1
	inner, outer   float32 // their squared radii
}

// hullMargin is a share of a squared radius, far above the rounding of a float32.
const hullMargin = 1e-3

// unknownHull settles nothing.
var unknownHull = hull{outer: float32(math.Inf(1))}

// hullOf fits a hull to a shape that has these bounds.
func hullOf(s Shape, bounds []Box) hull {
	b := bounds[0]
	h := hull{centre: b.centre(), scaleX: float32(2 / b.width()), scaleY: float32(2 / b.height())}
	// Where floats are coarse beside the shape, its bounds tell too little about it.
	far := max(math.Abs(h.centre.X), math.Abs(h.centre.Y), 1e-20)
	if len(bounds) > 1 || min(b.width(), b.height()) < far*1e-7 || max(b.width(), b.height()) > 1e30 {
		return unknownHull
	}
	switch s := s.(type) {
	case *circle:
		skew := hullMargin
		if s.crs == WGS84 {
			skew += 2 * s.angle() / s.cos // meridians converge across it
		}
		if skew < 0.1 && b.height() > 1e-7 {
			h.inner, h.outer = float32(1-skew), float32(1+skew)
			return h
		}
	case *polygon:
		if !s.anyRing(plane, (*ring).seam) {
			h.fit(s)
			return h
		}
	}
	return unknownHull
}

func (h *hull) fit(p *polygon) {
	inner, outer, origin := math.Inf(1), 0.0, newDisc(Planar, Point{}, 0)
	p.anyEdge(plane, func(s segment) bool {
		s = segment{h.scaled(s.a), h.scaled(s.b)}
		inner, outer = min(inner, origin.closest(s).square()), max(outer, s.a.square())
		return false
	})
	h.outer = float32(outer + hullMargin)
	if p.Contains(h.centre) {
		h.inner = float32(inner - hullMargin)
	}
}

func (h *hull) scaled(p Point) Point {
	return Point{(p.X - h.centre.X) * float64(h.scaleX), (p.Y - h.centre.Y) * float64(h.scaleY)}
}

func (p Point) square() float64 { return p.X*p.X + p.Y*p.Y }

// settle gives 1 in hit if p is surely in the shape. Unless sure, the shape must be asked.
func (h *hull) settle(p Point) (hit uint8, sure bool) {
	square := h.scaled(p).square()
	hit = bit(square < float64(h.inner))
	return hit, hit|bit(square > float64(h.outer)) != 0
}
