package geo

import "math"

// rectangle is a box as a Shape. It is two boxes if it reaches 180°.
type rectangle struct {
	boxes [2]Box
	count uint8
	crs   CRS
}

// NewRect gives the box of width w and height h around centre.
// In WGS84 they are metres, and the width is measured along the centre's parallel.
func NewRect(c CRS, centre Point, w, h float64) Shape {
	dx, dy := w/2, h/2
	if c == WGS84 {
		dx, dy = dx/(EarthRadius*radians*math.Cos(centre.Y*radians)), dy/(EarthRadius*radians)
	}
	return newRectangle(c, Box{centre.X - dx, centre.Y - dy, centre.X + dx, centre.Y + dy})
}

// newRectangle reads a West above East as crossing 180°.
func newRectangle(c CRS, b Box) *rectangle {
	r := &rectangle{crs: c, count: 2}
	if b.West > b.East {
		r.boxes = [2]Box{{-180, b.South, b.East, b.North}, {b.West, b.South, 180, b.North}}
	} else {
		r.count = uint8(len(c.split(r.boxes[:0], b)))
	}
	return r
}

func (r *rectangle) Contains(p Point) bool {
	return r.boxes[0].Contains(p) || r.count == 2 && r.boxes[1].Contains(p)
}

func (r *rectangle) Bounds(dst []Box) []Box { return append(dst, r.boxes[:r.count]...) }

func (r *rectangle) Relate(b Box) Relation {
	relation := Outside
	for _, own := range r.boxes[:r.count] {
		if own.holds(b) {
			return Inside
		}
		if own.meets(b) {
			relation = Partial
		}
	}
	return relation
}

func (r *rectangle) Near(p Point, d float64) bool {
	for _, own := range r.boxes[:r.count] {
		if own.Contains(p) || r.crs.boxDistance(p, own) <= d {
			return true
		}
	}
	return false
}

func (r *rectangle) MeetsSegment(a, b Point) bool {
	drawn, count := r.crs.shortWay(a, b)
	for _, s := range drawn[:count] {
		for _, own := range r.boxes[:r.count] {
			if s.meetsBox(own) {
				return true
			}
		}
	}
	return false
}

func (r *rectangle) Cover(b Box) float64 {
	share := 0.0
	for _, own := range r.boxes[:r.count] {
		share += b.share(own)
	}
	return min(share, 1)
}

func (r *rectangle) Area() float64 {
	area := 0.0
	for _, own := range r.boxes[:r.count] {
		area += own.width() * (r.crs.areaBelow(own.North, own.North) - r.crs.areaBelow(own.South, own.South))
	}
	return area
}

func (r *rectangle) Cost() float64 { return 1 }
