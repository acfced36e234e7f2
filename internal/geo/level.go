package geo

import "math"

const (
	tileBits = 3
	// tilesAcross is the number of tiles along a cell's side: a cell's tiles are the bits of a word.
	tilesAcross = 1 << tileBits
	allTiles    = ^uint64(0)
)

// level is the cells of one size. Sizes are powers of two, so a point's tile is found with no rounding.
type level struct {
	cellTable
	exponent     int     // a cell's side is 2 to this power
	tilesPerUnit float64 // of x or y
	box          Box     // holds every shape listed here; keeps tile numbers within their type
	shapes       int
}

func newLevel(exponent int) *level {
	l := &level{exponent: exponent, tilesPerUnit: math.Ldexp(tilesAcross, -exponent), box: noBox}
	l.resize(16)
	return l
}

func (l *level) tile(v float64) int64 { return int64(math.Floor(v * l.tilesPerUnit)) }

// tiles is a rectangle of tiles, both ends included.
type tiles struct{ x0, y0, x1, y1 int64 }

func (l *level) tilesOf(b Box) tiles {
	return tiles{l.tile(b.West), l.tile(b.South), l.tile(b.East), l.tile(b.North)}
}

func (l *level) boxOf(t tiles) Box {
	side := 1 / l.tilesPerUnit
	return Box{float64(t.x0) * side, float64(t.y0) * side, float64(t.x1+1) * side, float64(t.y1+1) * side}
}

func cellAt(x, y int64) cellKey { return cellKey{int32(x >> tileBits), int32(y >> tileBits)} }

func (k cellKey) tiles() tiles {
	x, y := int64(k.x)<<tileBits, int64(k.y)<<tileBits
	return tiles{x, y, x + tilesAcross - 1, y + tilesAcross - 1}
}

// cells yields each cell that has one of the tiles.
func (t tiles) cells(yield func(cellKey) bool) {
	first, last := cellAt(t.x0, t.y0), cellAt(t.x1, t.y1)
	for y := first.y; y <= last.y; y++ {
		for x := first.x; x <= last.x; x++ {
			if !yield(cellKey{x, y}) {
				return
			}
		}
	}
}

func (t tiles) cellCount() int64 {
	return (t.x1>>tileBits - t.x0>>tileBits + 1) * (t.y1>>tileBits - t.y0>>tileBits + 1)
}

// within gives those of the tiles that are in a cell, a byte for each row.
func (t tiles) within(key cellKey) uint64 {
	own := key.tiles()
	cut := func(n int64) uint64 { return uint64(min(max(n, 0), tilesAcross)) }
	row := uint8(0xff) << cut(t.x0-own.x0) & (0xff >> cut(own.x1-t.x1))
	rows := allTiles << (8 * cut(t.y0-own.y0)) & (allTiles >> (8 * cut(own.y1-t.y1)))
	return uint64(row) * 0x0101010101010101 & rows
}

// idealExponent gives the logarithm of the cell side that suits a shape, and the least whole one that
// keeps its cell numbers within their type. A cell is about as wide as the shape, or smaller where many
// edges make the exact test dear and pay for the memory.
func idealExponent(boxes []Box, edges int) (ideal, least float64) {
	var area, length, far float64
	for _, b := range boxes {
		area += b.width() * b.height()
		length += b.width() + b.height()
		far = max(far, -b.West, b.East, -b.South, b.North)
	}
	side := max(math.Sqrt(area), length/16) / max(1, math.Sqrt(float64(edges))/4)
	_, size := math.Frexp(far)
	least = float64(max(size-30, -1000))
	return clamp(math.Log2(side), least, 1020), least
}
