package geo

import (
	"cmp"
	"slices"
	"testing"
)

func TestGridEqualsBruteForce(t *testing.T) {
	eachScene(t, func(t *testing.T, d dice) {
		g, shapes := NewGrid(d.crs), make([]Shape, 60)
		for round := range 150 {
			id := uint32(d.IntN(len(shapes)))
			if shapes[id] = d.shape(); d.IntN(5) == 0 {
				shapes[id] = nil
				g.Remove(id)
			} else {
				g.Insert(id, shapes[id])
			}
			b := d.box()
			candidates := g.Search(b, []uint32{99})[1:]
			if !slices.IsSorted(candidates) || len(slices.Compact(slices.Clone(candidates))) != len(candidates) {
				t.Fatalf("Search gave %v", candidates)
			}
			for range 40 {
				p, want := d.pointIn(b), []uint32{99}
				for id, s := range shapes {
					if s != nil && s.Contains(p) {
						want = append(want, uint32(id))
						if !slices.Contains(candidates, uint32(id)) {
							t.Fatalf("round %d: Search(%v) lacks %d, which holds %v", round, b, id, p)
						}
					}
				}
				if got := g.Probe(p, []uint32{99}); !slices.Equal(got, want) {
					t.Fatalf("round %d: Probe(%v) = %v, want %v", round, p, got, want)
				}
			}
		}
		for id := range len(shapes) + 1 {
			g.Remove(uint32(id))
		}
		if g.Len() != 0 || len(g.levels) != 0 {
			t.Errorf("%d shapes and %d levels are left", g.Len(), len(g.levels))
		}
	})
}

func TestCrowdedGridEqualsBruteForce(t *testing.T) {
	d, g, shapes := newDice(cities[1], citySize), NewGrid(WGS84), make([]Shape, 6000)
	for id := range shapes {
		if shapes[id] = d.fence(d.near(d.centre, d.size)); id%8 == 0 {
			shapes[id] = NewCircle(WGS84, d.near(d.centre, d.size/10), 5000)
		}
		g.Insert(uint32(id), shapes[id])
	}
	for range 1500 {
		p := d.pointIn(shapes[d.IntN(len(shapes))].Bounds(nil)[0])
		g.Prefetch([]Point{p, {1e300, -1e300}})
		var want []uint32
		for id, s := range shapes {
			if s.Contains(p) {
				want = append(want, uint32(id))
			}
		}
		if got := g.Probe(p, nil); !slices.Equal(got, want) {
			t.Fatalf("Probe(%v) = %v, want %v", p, got, want)
		}
	}
}

// countedShape counts the geometry that is asked of it.
type countedShape struct {
	Shape
	calls *int
}

func (s countedShape) Contains(p Point) bool {
	*s.calls++
	return s.Shape.Contains(p)
}

func TestGridSkipsGeometryInsideAndFarAway(t *testing.T) {
	g, calls := NewGrid(WGS84), 0
	for id, city := range cities {
		g.Insert(uint32(id), countedShape{NewCircle(WGS84, city, 300), &calls})
	}
	for range 1000 {
		if got := g.Probe(cities[2], nil); !slices.Equal(got, []uint32{2}) {
			t.Fatalf("got %v", got)
		}
	}
	if calls > testsBeforeLearning {
		t.Errorf("1000 probes made %d tests", calls)
	}
}

func TestHullNeverContradictsItsShape(t *testing.T) {
	eachScene(t, func(t *testing.T, d dice) {
		for range 100 {
			s := d.shape()
			bounds := s.Bounds(nil)
			h := hullOf(s, bounds)
			// Halving a line that crosses the boundary passes it at every distance.
			in, out := d.pointIn(bounds[0]), Point{bounds[0].West, bounds[0].North}
			for range 30 {
				p := boxOf(in, out).centre()
				want := s.Contains(p)
				if hit, sure := h.settle(p); sure && hit != bit(want) {
					t.Fatalf("%+v is wrong at %v", h, p)
				}
				if want {
					in = p
				} else {
					out = p
				}
			}
		}
	})
}

func TestPointIndexEqualsBruteForce(t *testing.T) {
	eachScene(t, func(t *testing.T, d dice) {
		x, points := NewPointIndex(d.crs), map[uint32]Point{}
		pile := d.point()
		for round := range 30 {
			for range 300 {
				id := uint32(d.IntN(1200))
				p, known := points[id]
				switch choice := d.IntN(10); {
				case choice == 0 || round/10 == 1 && choice < 9:
					x.Remove(id)
					delete(points, id)
					continue
				case choice == 1:
					p = pile
				case known && choice < 7:
					p = d.near(p, d.reach()/10)
				default:
					p = d.point()
				}
				x.Set(id, p)
				points[id] = p
			}
			for range 4 {
				checkPointQueries(t, d, x, points)
			}
		}
		for id := range points {
			x.Remove(id)
		}
		if used := len(x.nodes) - len(x.spare); x.Len() != 0 || used != 1 {
			t.Errorf("%d objects and %d nodes are left", x.Len(), used)
		}
	})
}

func checkPointQueries(t *testing.T, d dice, x *PointIndex, points map[uint32]Point) {
	type neighbour struct {
		id       uint32
		distance float64
	}
	b, p := d.box(), d.point()
	radius := [2]float64{d.distance(), d.crs.Distance(p, d.point())}[d.IntN(2)]
	var inBox, within []uint32
	var nearest []neighbour
	for id, q := range points {
		distance := d.crs.Distance(p, q)
		nearest = append(nearest, neighbour{id, distance})
		if b.Contains(q) {
			inBox = append(inBox, id)
		}
		if distance <= radius {
			within = append(within, id)
		}
	}
	sorted := func(ids []uint32) []uint32 { return slices.Sorted(slices.Values(ids)) }
	if got := x.InBox(b, nil); !slices.Equal(sorted(got), sorted(inBox)) {
		t.Fatalf("InBox(%v) gave %d objects, want %d", b, len(got), len(inBox))
	}
	if got := x.Within(p, radius, nil); !slices.Equal(sorted(got), sorted(within)) {
		t.Fatalf("Within(%v, %v) gave %d objects, want %d", p, radius, len(got), len(within))
	}
	slices.SortFunc(nearest, func(a, b neighbour) int { return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.id, b.id)) })
	var got []neighbour
	wanted := min(len(nearest), [4]int{1, 10, 100, 2000}[d.IntN(4)])
	for id, distance := range x.Nearest(p) {
		if got = append(got, neighbour{id, distance}); len(got) == wanted {
			break
		}
	}
	if !slices.Equal(got, nearest[:wanted]) {
		t.Fatalf("Nearest(%v) = %v, want %v", p, got, nearest[:wanted])
	}
}

func TestPointIndexFitsAnyScale(t *testing.T) {
	eachScene(t, func(t *testing.T, d dice) {
		x := NewPointIndex(d.crs)
		if d.crs == Planar {
			x.Set(0, Point{1e300, -1e300})
		}
		for id := range uint32(2000) {
			x.Set(id+1, d.near(d.centre, d.size/4))
		}
		for _, n := range x.nodes {
			for _, l := range n.squares {
				if l.size != branch && l.len() > cutAbove {
					t.Fatalf("a leaf holds %d objects", l.len())
				}
			}
		}
	})
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	d := newDice(cities[0], 0.02)
	g, x := NewGrid(WGS84), NewPointIndex(WGS84)
	shapes := make([]Shape, 300)
	for i := range shapes {
		shapes[i] = d.shape()
		g.Insert(uint32(i), shapes[i])
	}
	ids := make([]uint32, 0, 4096)
	step := func() {
		p, id := d.point(), uint32(d.IntN(len(shapes)))
		x.Set(id, p)
		g.Probe(p, x.Within(p, 200, ids))
		shapes[id].Near(p, 30)
		shapes[id].MeetsSegment(p, d.near(p, 0.001))
		g.Insert(0, shapes[0])
	}
	if allocations := testing.AllocsPerRun(1000, step); allocations > 0 {
		t.Errorf("a position allocates %v times", allocations)
	}
}
