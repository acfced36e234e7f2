package sthist

import (
	"fmt"
	"math"
	"slices"
)

// MaxSide is the most cells along one side of a histogram.
const MaxSide = 256

// minPatches is the fewest patches along one side, whatever the number of cells.
const minPatches = 64

// Box is a rectangle with West <= East and South <= North.
type Box struct{ West, South, East, North float64 }

// Shape is the region of a query. A Box is one.
type Shape interface {
	// Bounds appends boxes that hold the whole shape between them. An empty shape has none.
	Bounds(dst []Box) []Box
	// Cover gives the share of b that lies in the shape, from 0 to 1.
	Cover(b Box) float64
}

// Bounds appends b itself.
func (b Box) Bounds(dst []Box) []Box { return append(dst, b) }

// Cover gives the share of other that lies in b.
func (b Box) Cover(other Box) float64 {
	width := min(b.East, other.East) - max(b.West, other.West)
	height := min(b.North, other.North) - max(b.South, other.South)
	if width <= 0 || height <= 0 {
		return 0
	}
	return width / (other.East - other.West) * height / (other.North - other.South)
}

// lattice divides the bounds into cells, and each cell into patches.
// Patches are numbered cell by cell, so those of one cell lie together.
type lattice struct {
	bounds Box
	side   int  // cells along a side
	shift  uint // a cell has 1<<shift patches along a side
}

func newLattice(bounds Box, side int) (lattice, error) {
	if side < 1 || side > MaxSide {
		return lattice{}, fmt.Errorf("a histogram has 1 to %d cells along a side, not %d", MaxSide, side)
	}
	width, height := bounds.East-bounds.West, bounds.North-bounds.South
	if !(width > 0 && height > 0) || math.IsInf(width+height, 0) {
		return lattice{}, fmt.Errorf("the bounds %v have no finite area; give west < east and south < north", bounds)
	}
	l := lattice{bounds: bounds, side: side}
	for side<<l.shift < minPatches {
		l.shift++
	}
	return l, nil
}

func (l *lattice) cellCount() int         { return l.side * l.side }
func (l *lattice) perCell() int           { return 1 << (2 * l.shift) }
func (l *lattice) cellOf(patch int32) int { return int(patch >> (2 * l.shift)) }

func (l *lattice) patchAt(x, y int) int32 {
	within := 1<<l.shift - 1
	cell := y>>l.shift*l.side + x>>l.shift
	return int32((cell<<l.shift+y&within)<<l.shift + x&within)
}

// span is the patches with x0 <= x < x1 and y0 <= y < y1.
type span struct{ x0, y0, x1, y1 int }

func (l *lattice) box(s span) Box {
	n, b := float64(l.side<<l.shift), l.bounds
	x := func(i int) float64 { return b.West + (b.East-b.West)*float64(i)/n }
	y := func(i int) float64 { return b.South + (b.North-b.South)*float64(i)/n }
	return Box{x(s.x0), y(s.y0), x(s.x1), y(s.y1)}
}

func (l *lattice) cellBox(cell int) Box {
	row, col := cell/l.side, cell%l.side
	return l.box(span{col << l.shift, row << l.shift, (col + 1) << l.shift, (row + 1) << l.shift})
}

// spanOf gives the patches that b touches, or false when it lies outside the bounds.
func (l *lattice) spanOf(b Box) (span, bool) {
	all := l.bounds
	if !(b.West <= all.East && b.East >= all.West && b.South <= all.North && b.North >= all.South) {
		return span{}, false
	}
	n := float64(l.side << l.shift)
	x := func(v float64) int { return int(min(max((v-all.West)/(all.East-all.West)*n, 0), n-1)) }
	y := func(v float64) int { return int(min(max((v-all.South)/(all.North-all.South)*n, 0), n-1)) }
	return span{x(b.West), y(b.South), x(b.East) + 1, y(b.North) + 1}, true
}

// whole is the cover of a patch that lies wholly in a shape. Covers are whole numbers
// so that taking one from a sum undoes adding it exactly.
const whole = 1 << 30

// piece is the part of a shape in one patch.
type piece struct {
	patch int32
	cover int32 // from 1 to whole
}

func (p piece) area() float64 { return float64(p.cover) / whole }

// tracer finds the pieces of shapes, reusing its buffers.
type tracer struct {
	boxes  []Box
	pieces []piece
	calls  int // of Cover, for the latest shape
}

// trace gives the pieces of a shape in order of patch. They are valid until the next call.
func (t *tracer) trace(l *lattice, shape Shape) []piece {
	t.pieces, t.calls = t.pieces[:0], 0
	t.boxes = shape.Bounds(t.boxes[:0])
	for _, b := range t.boxes {
		s, ok := l.spanOf(b)
		if !ok {
			continue
		}
		before := len(t.pieces)
		t.divide(l, shape, s)
		if len(t.pieces) == before && s.x1-s.x0 <= 2 && s.y1-s.y0 <= 2 {
			// Too small to measure, yet it can hold positions.
			t.pieces = append(t.pieces, piece{l.patchAt(s.x0, s.y0), 1})
		}
	}
	slices.SortFunc(t.pieces, func(a, b piece) int { return int(a.patch - b.patch) })
	t.pieces = slices.CompactFunc(t.pieces, func(a, b piece) bool { return a.patch == b.patch })
	return t.pieces
}

// divide halves a span until each part is wholly in the shape, wholly out, or one patch.
func (t *tracer) divide(l *lattice, shape Shape, s span) {
	// Below this a cover is rounding at an edge that the shape shares with the span.
	const sliver = 1e-9
	width, height := s.x1-s.x0, s.y1-s.y0
	cover := 0.5 // a span of a few patches is not worth asking about
	if n := width * height; n == 1 || n > 4 {
		cover = shape.Cover(l.box(s))
		t.calls++
	}
	switch {
	case !(cover*float64(width*height) > sliver):
	case cover > 1-sliver || width*height == 1:
		for y := s.y0; y < s.y1; y++ {
			for x := s.x0; x < s.x1; x++ {
				t.pieces = append(t.pieces, piece{l.patchAt(x, y), int32(math.Ceil(min(cover, 1) * whole))})
			}
		}
	case width >= height:
		t.divide(l, shape, span{s.x0, s.y0, s.x0 + width/2, s.y1})
		t.divide(l, shape, span{s.x0 + width/2, s.y0, s.x1, s.y1})
	default:
		t.divide(l, shape, span{s.x0, s.y0, s.x1, s.y0 + height/2})
		t.divide(l, shape, span{s.x0, s.y0 + height/2, s.x1, s.y1})
	}
}
