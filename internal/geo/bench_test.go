package geo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
)

var cities = []Point{{-97.7, 30.3}, {13.4, 52.5}, {151.2, -33.9}, {-46.6, -23.5}, {36.8, -1.3}}

const (
	metre    = 1 / (EarthRadius * radians) // in degrees of latitude
	citySize = 0.265                       // degrees each way: a 55 km square at the first city
)

func newDice(centre Point, size float64) dice {
	return dice{rand.New(rand.NewPCG(3, 3)), scene{crs: WGS84, centre: centre, size: size}}
}

// fence gives a polygon of 16 vertices and 100 to 300 m radius.
func (d dice) fence(centre Point) Shape {
	r, ring := (100+200*d.Float64())*metre, make([]Point, 16, 17)
	for i := range ring {
		sin, cos := math.Sincos(float64(i) * math.Pi / 8)
		ring[i] = Point{centre.X + r*cos/math.Cos(centre.Y*radians), centre.Y + r*sin}
	}
	return shapeOf(WGS84, polygonOf(ring))
}

func heapBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func BenchmarkProbe(b *testing.B) {
	d := newDice(cities[0], citySize)
	around := func(size float64, centres ...Point) func() Point {
		return func() Point { return d.near(centres[d.IntN(len(centres))], size) }
	}
	city, five, wide := around(citySize, cities[0]), around(citySize/math.Sqrt(5), cities...), around(10*citySize, cities[0])
	const countries = "polygons-natural-earth/ne_50m_admin_0_countries.geojson.gz"
	for _, c := range []struct {
		name, file string
		count      int
		shape      func(Point) Shape
		place      func() Point
	}{
		{"fences", "", 10_000, d.fence, city},
		{"five cities", "", 10_000, d.fence, five},
		{"million fences", "", 1_000_000, d.fence, wide},
		{"overlapping circles", "", 23_000, func(p Point) Shape { return NewCircle(WGS84, p, 5000) }, city},
		{"boroughs", "polygons-cities/new-york-city-boroughs.geojson.gz", 0, nil, around(0.25, Point{-73.97, 40.7})},
		{"countries", countries, 0, nil, around(90, Point{-90, 0}, Point{90, 0})},
		{"countries and fences", countries, 10_000, d.fence, five},
	} {
		b.Run(c.name, func(b *testing.B) {
			g, before := NewGrid(WGS84), heapBytes()
			if c.file != "" {
				for id, f := range readFeatures(b, c.file) {
					g.Insert(uint32(id), shapeOf(WGS84, f.Def))
				}
			}
			for range c.count {
				g.Insert(uint32(g.Len()), c.shape(c.place()))
			}
			size, points := heapBytes()-before, make([]Point, 1<<20)
			for i := range points {
				points[i] = c.place()
			}
			var ids []uint32
			i, hits := 0, 0
			b.ReportAllocs()
			for ; b.Loop(); i++ {
				if i%64 == 0 {
					g.Prefetch(points[i%len(points):][:64])
				}
				ids = g.Probe(points[i%len(points)], ids[:0])
				hits += len(ids)
			}
			b.ReportMetric(float64(hits)/float64(i), "hits/op")
			b.ReportMetric(size/float64(g.Len()), "B/shape")
		})
	}
}

func BenchmarkMoveCircle(b *testing.B) {
	d, g, centres := newDice(cities[0], citySize), NewGrid(WGS84), make([]Point, 1000)
	for i := range centres {
		centres[i] = d.near(d.centre, d.size)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i = (i + 1) % len(centres) {
		centres[i] = d.near(centres[i], 50*metre)
		g.Insert(uint32(i), NewCircle(WGS84, centres[i], 300))
	}
}

// Each step moves one object about 50 m and then asks a question around it. Density is the same at each count.
func BenchmarkPointIndex(b *testing.B) {
	for _, count := range []int{100_000, 1_000_000} {
		d := newDice(cities[0], citySize*math.Sqrt(float64(count)/100_000))
		before, x, points := heapBytes(), NewPointIndex(WGS84), make([]Point, count)
		for id := range points {
			points[id] = d.near(d.centre, d.size)
			x.Set(uint32(id), points[id])
		}
		size := (heapBytes()-before)/float64(count) - 16
		var ids []uint32
		run := func(name string, ask func(Point)) {
			b.Run(fmt.Sprintf("%d/%s", count, name), func(b *testing.B) {
				b.ReportAllocs()
				for id := 0; b.Loop(); id = (id + 1) % count {
					points[id] = d.near(points[id], 60*metre)
					x.Set(uint32(id), points[id])
					ask(points[id])
				}
				b.ReportMetric(size, "B/object")
			})
		}
		run("move", func(Point) {})
		run("within 50 m", func(p Point) { ids = x.Within(p, 50, ids[:0]) })
		run("within 300 m", func(p Point) { ids = x.Within(p, 300, ids[:0]) })
		run("nearest 10", func(p Point) {
			ids = ids[:0]
			for id := range x.Nearest(p) {
				if ids = append(ids, id); len(ids) == 10 {
					break
				}
			}
		})
	}
}
