package main

import (
	"math"
	"math/rand/v2"
	"strconv"
	"time"
)

const (
	metresPerDegree = 111_195.08
	stride          = 50              // metres between two reports of an object
	interval        = 5 * time.Second // and the time between them
)

var epoch = time.Date(2024, 5, 1, 8, 0, 0, 0, time.UTC)

type point struct{ lon, lat float64 }

// field is an area that objects wander in.
type field struct{ west, south, east, north float64 }

func square(centre point, side float64) field {
	dy := side / 2 / metresPerDegree
	dx := dy / math.Cos(centre.lat*math.Pi/180)
	return field{centre.lon - dx, centre.lat - dy, centre.lon + dx, centre.lat + dy}
}

var austin = point{-97.74, 30.27}

func (f field) random(chance *rand.Rand) point {
	return point{f.west + chance.Float64()*(f.east-f.west), f.south + chance.Float64()*(f.north-f.south)}
}

func (f field) holds(p point) bool {
	return p.lon >= f.west && p.lon <= f.east && p.lat >= f.south && p.lat <= f.north
}

func (p point) offset(metres, angle float64) point {
	sin, cos := math.Sincos(angle)
	return point{p.lon + metres*cos/metresPerDegree/math.Cos(p.lat*math.Pi/180), p.lat + metres*sin/metresPerDegree}
}

// rounded gives the point at the seven decimals that trackers send, so that every encoding carries the same one.
func (p point) rounded() point {
	return point{math.Round(p.lon*1e7) / 1e7, math.Round(p.lat*1e7) / 1e7}
}

// work is fences, and objects that report in turn. Position n is of object n mod objects.
// The first report of each object is not timed.
type work struct {
	fences  []*fence
	objects int
	track   []point
	// warm and all are the events that expected has worked out, if it has.
	warm, all tally
}

// newWork sets objects walking: each keeps a heading that drifts, and turns back at the edge of its field.
func newWork(fences []*fence, fields []field, objects, timed int, step float64) *work {
	chance := rand.New(rand.NewPCG(1, 2))
	w := &work{fences: fences, objects: objects, track: make([]point, objects+timed)}
	headings := make([]float64, objects)
	for n := range w.track {
		object := n % objects
		area, heading := fields[object%len(fields)], &headings[object]
		if n < objects {
			w.track[n], *heading = area.random(chance).rounded(), chance.Float64()*2*math.Pi
			continue
		}
		*heading += chance.NormFloat64() * 0.3
		next := w.track[n-objects].offset(step, *heading)
		if !area.holds(next) {
			*heading += math.Pi
			next = w.track[n-objects]
		}
		w.track[n] = next.rounded()
	}
	return w
}

// fenceWork is the main job, with as many objects and fences in a square that keeps their density.
func fenceWork(objects, fences, timed int) *work {
	area := square(austin, 55_000*math.Sqrt(float64(objects)/100_000))
	return newWork(smallFences([]field{area}, fences), []field{area}, objects, timed, stride)
}

// cut gives the same work with fewer timed positions.
func (w *work) cut(timed int) *work {
	return &work{fences: w.fences, objects: w.objects, track: w.track[:min(w.objects+timed, len(w.track))]}
}

func (w *work) timed() int { return len(w.track) - w.objects }

// report is the six fields of a position.
type report struct {
	object int
	millis int64
	point
	kind  string
	speed float64
}

var kinds = []string{"car", "car", "truck", "car", "bus", "taxi", "bike"}

func (w *work) report(n int) report {
	object := n % w.objects
	return report{object, w.millis(n), w.track[n], kinds[object%len(kinds)], float64(n%251) / 10}
}

func (w *work) millis(n int) int64 {
	return epoch.UnixMilli() + int64(n)*interval.Milliseconds()/int64(w.objects)
}

func appendID(dst []byte, object int) []byte {
	return strconv.AppendInt(append(dst, 'v'), int64(object), 10)
}

func appendFloat(dst []byte, v float64) []byte { return strconv.AppendFloat(dst, v, 'f', -1, 64) }
