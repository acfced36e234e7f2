package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gridlight-dev/gridlight/histograms/sthist"
	"github.com/gridlight-dev/gridlight/internal/traffic"
)

// Every experiment is scaled to the unit square.
var unit = sthist.Box{East: 1, North: 1}

type point struct{ x, y float64 }

// roads gives a function that returns the positions of the next tick, good until the next call.
func roads(cfg traffic.Config) (func() []point, error) {
	cfg.Kind, cfg.Planar = traffic.Roads, true
	g, err := traffic.New(cfg)
	if err != nil {
		return nil, err
	}
	points, size := make([]point, cfg.Objects), g.Config().Side
	return func() []point {
		for i := range points {
			p := g.Next()
			points[i] = point{p.X / size, p.Y / size}
		}
		return points
	}, nil
}

// cellSquare gives the square of a cell, counted row by row.
func cellSquare(cell int) sthist.Box {
	x, y := float64(cell%side), float64(cell/side)
	return sthist.Box{West: x / side, South: y / side, East: (x + 1) / side, North: (y + 1) / side}
}

func randomSquare(rng *rand.Rand, area float64) sthist.Box {
	width := math.Sqrt(area)
	x, y := rng.Float64()*(1-width), rng.Float64()*(1-width)
	return sthist.Box{West: x, South: y, East: x + width, North: y + width}
}

func holds(b sthist.Box, p point) bool {
	return max(b.West-p.x, p.x-b.East, b.South-p.y, p.y-b.North) <= 0
}

func shareIn(b sthist.Box, points []point) float64 {
	n := 0
	for _, p := range points {
		if holds(b, p) {
			n++
		}
	}
	return float64(n) / float64(len(points))
}

func cellShares(points []point) (shares [side * side]float64) {
	for _, p := range points {
		shares[min(int(p.y*side), side-1)*side+min(int(p.x*side), side-1)] += 1 / float64(len(points))
	}
	return shares
}

// trial gives both methods the same feedback from the same queries.
type trial struct {
	queries []sthist.Box
	ours    *sthist.Histogram
	literal *sthist.Literal
	actual  []float64 // of each query in the last tick
	tick    int64
}

func newTrial(queries []sthist.Box) *trial {
	t := &trial{queries: queries, actual: make([]float64, len(queries))}
	t.ours, _ = sthist.New(unit, side) // a valid frame
	t.literal, _ = sthist.NewLiteral(unit, side, shapes(queries))
	for id, q := range queries {
		t.ours.Set(id, q)
	}
	return t
}

func shapes(boxes []sthist.Box) (shapes []sthist.Shape) {
	for _, b := range boxes {
		shapes = append(shapes, b)
	}
	return shapes
}

// keep drops all but the first n queries.
func (t *trial) keep(n int) {
	for id := n; id < len(t.queries); id++ {
		t.ours.Remove(id)
	}
	t.queries = t.queries[:n]
	t.literal.SetQueries(shapes(t.queries))
}

// learn ends a tick of some positions, of which each query held the share that actual gives.
func (t *trial) learn(positions int, actual func(id int) float64) {
	t.ours.Count(positions)
	for id := range t.queries {
		t.actual[id] = actual(id)
		t.ours.Hit(id, int(math.Round(t.actual[id]*float64(positions))))
		t.literal.Refine(id, t.actual[id])
	}
	t.ours.Tick(t.tick, sthist.Unlimited)
	t.tick++
}

// mean is a running mean.
type mean struct{ sum, n float64 }

func (m *mean) add(v float64)   { m.sum, m.n = m.sum+v, m.n+1 }
func (m *mean) value() float64  { return m.sum / m.n }
func (m *mean) percent() string { return percent(m.value()) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
