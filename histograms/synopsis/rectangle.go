package synopsis

import "github.com/gridlight-dev/gridlight/histograms/history"

// Rectangle is a box as a Shape.
type Rectangle history.Box

// Bounds implements Shape.
func (r Rectangle) Bounds() history.Box { return history.Box(r) }

// Contains implements Shape.
func (r Rectangle) Contains(p Point) bool { return r.Bounds().Meets(p.box()) }

// Cover implements Shape.
func (r Rectangle) Cover(b history.Box) float64 {
	width, height := min(r.East, b.East)-max(r.West, b.West), min(r.North, b.North)-max(r.South, b.South)
	if width <= 0 || height <= 0 {
		return 0
	}
	return width / (b.East - b.West) * (height / (b.North - b.South))
}
