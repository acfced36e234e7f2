// Package geo owns space: distances, shapes and their definitions, an index of shapes (Grid) and an
// index of points (PointIndex). It imports only codec, limit and event from the project.
//
// Every boundary is inside. Edges are straight in x and y, which in WGS84 are longitude and latitude;
// there 180 and -180 are one line, and lengths are metres on a sphere.
package geo

import "math"

// CRS says what coordinates mean. The numbers are stored, so they never change.
type CRS uint8

const (
	// WGS84 is longitude and latitude in degrees, with distances in metres.
	WGS84 CRS = iota
	// Planar is any x and y, with distances in their unit.
	Planar
)

// EarthRadius is the radius of the sphere that WGS84 distances are measured on, in metres.
const EarthRadius = 6371008.8

const (
	radians = math.Pi / 180 // in a degree
	// slack is a relative margin, far above rounding, that keeps bounds on the safe side of Distance.
	slack = 1e-7
)

// Point is a place: longitude and latitude, or x and y.
type Point struct{ X, Y float64 }

// Relation is how a box lies to a shape.
type Relation uint8

const (
	// Outside means that the shape holds no point of the box.
	Outside Relation = iota
	// Partial means that it may hold some.
	Partial
	// Inside means that it holds them all.
	Inside
)

// Shape is an area in one CRS. It is immutable, and safe for concurrent use.
type Shape interface {
	// Contains reports whether p is in the shape or on its boundary.
	Contains(p Point) bool
	// Bounds appends one or two disjoint boxes that hold every point of the shape.
	// A shape that touches 180° has a box on each side, so Box.Contains is a sound first test.
	Bounds(dst []Box) []Box
	// Relate tells how b lies to the shape. It gives Partial when unsure.
	Relate(b Box) Relation
	// Near reports whether p is in the shape or within d of it.
	Near(p Point, d float64) bool
	// MeetsSegment reports whether the straight line from a to b, the short way round, touches the shape.
	MeetsSegment(a, b Point) bool
	// Cover estimates the share of b that the shape covers, from 0 to 1, measured in x and y.
	Cover(b Box) float64
	// Area is in square metres, or in the plane's unit squared.
	Area() float64
	// Cost is that of Contains, where a box costs 1.
	Cost() float64
}

// Intersects reports whether two shapes of one CRS share a point.
func Intersects(a, b Shape) bool {
	if c, ok := b.(*circle); ok {
		return a.Near(c.centre, c.radius)
	}
	if r, ok := b.(*rectangle); ok {
		if _, round := a.(*circle); !round {
			return a.Relate(r.boxes[0]) != Outside || r.count == 2 && a.Relate(r.boxes[1]) != Outside
		}
	}
	if p, ok := a.(*polygon); ok {
		return p.meets(b.(*polygon))
	}
	return Intersects(b, a)
}
