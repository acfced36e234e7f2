package history

import "math"

// Box is a rectangle, edges included.
type Box struct{ West, South, East, North float64 }

// Everywhere meets every box.
var Everywhere = Box{math.Inf(-1), math.Inf(-1), math.Inf(1), math.Inf(1)}

// Meets tells whether two boxes share a point.
func (b Box) Meets(o Box) bool {
	return b.West <= o.East && o.West <= b.East && b.South <= o.North && o.South <= b.North
}

// Union gives the least box around both.
func (b Box) Union(o Box) Box {
	return Box{min(b.West, o.West), min(b.South, o.South), max(b.East, o.East), max(b.North, o.North)}
}

// Grid places cells: cell (0, 0) has its south-west corner at (X, Y), and each is Width by Height.
type Grid struct{ X, Y, Width, Height float64 }

// Bucket says how many objects were in a place over a span of time. The place is a block of cells of
// a Grid, over which the objects are taken to be spread evenly, or with no Grid one exact point.
type Bucket struct {
	From, To int64 // it was true for From <= t < To
	Grid     *Grid
	X, Y     float64 // the point
	Count    uint32

	Column, Row, Columns, Rows uint16 // the block's first cell and its size
	Spread                     Spread
}

// Box gives the bucket's extent.
func (b *Bucket) Box() Box {
	g := b.Grid
	if g == nil {
		return Box{b.X, b.Y, b.X, b.Y}
	}
	return Box{
		g.X + float64(b.Column)*g.Width, g.Y + float64(b.Row)*g.Height,
		g.X + float64(b.Column+b.Columns)*g.Width, g.Y + float64(b.Row+b.Rows)*g.Height,
	}
}

// Spread is a variance in one byte: a float with five bits of exponent and three of fraction.
type Spread uint8

const (
	spreadShift = 20       // the bits of a float32's fraction that a Spread drops
	spreadBias  = 127 << 3 // what is left of the float32 1
)

// NewSpread rounds a variance to about 6%.
func NewSpread(variance float64) Spread {
	bits := math.Float32bits(float32(1 + min(max(variance, 0), 4e9)))
	return Spread((bits+1<<(spreadShift-1))>>spreadShift - spreadBias)
}

// Variance gives the variance that s stands for.
func (s Spread) Variance() float64 {
	return float64(math.Float32frombits((uint32(s)+spreadBias)<<spreadShift)) - 1
}
