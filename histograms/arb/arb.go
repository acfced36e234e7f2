// Package arb keeps the exact history of one value for each of many regions, and aggregates it over
// any window and interval. It is the method of Tao and Papadias, "Historical Spatio-Temporal Aggregation".
//
// An R-tree, the host, indexes the regions' extents. Each of its entries has an aggregate B-tree over
// time for all that lies below it, so a question descends only along the window's edge, and reads at
// most two paths of each B-tree that it meets. History is a row of stretches, each with one kind of host:
//
//   - ARB, a packed R-tree, while the regions stay put. Such a stretch never ends by itself.
//   - AMVRB, a multi-version R-tree, while regions are replaced, added and dropped.
//   - A3DRB, an R-tree over space and time, built when an AMVRB stretch is sealed and the cost models favour it.
//
// Time is counted in steps. Memory grows with the number of regions and not with time: the rest is in
// pages on disk. The package imports nothing from the engine.
package arb

import (
	"errors"

	"github.com/gridlight-dev/gridlight/internal/pager"
)

// The reasons for which Set refuses a value.
var (
	ErrUnknownRegion = errors.New("unknown region")
	ErrClosedStep    = errors.New("closed step")
	ErrStepRange     = errors.New("step beyond ±2^59")
)

// Config sets up a History. The zero value keeps everything, in a temporary folder.
type Config struct {
	// Keep is how many steps before the newest are kept. Zero keeps all.
	Keep int64
	// ManualSeal leaves the sealing of AMVRB stretches to Seal.
	ManualSeal bool
	// Store is the engine's page store. With none, the History has its own, which Close removes.
	Store *pager.Store

	tuning *tuning
}

// tuning holds the sizes of things. Tests shrink them, to get deep trees from few regions.
type tuning struct {
	bCapacity   int // entries in a node of a B-tree
	rFill       int // entries packed into a node of an ARB host
	mvrCapacity int // entries, live or dead, in a node of an AMVRB host
	r3Fill      int // entries packed into a node of an A3DRB host

	tailBytes    int   // of B-File tails that may wait in memory, at the least
	sealVersions int64 // changes of extent after which a stretch is sealed, at the least
	sealSteps    int64 // age at which retention may seal a stretch, at the least
}

// The capacities are those of the paper's 1 KiB nodes. An ARB node could hold 36, but each
// region in a leaf on the window's edge costs a B-tree, so smaller leaves answer sooner.
var standard = tuning{
	bCapacity: 127, rFill: 16, mvrCapacity: 28, r3Fill: 28,
	tailBytes: 1 << 20, sealVersions: 4096, sealSteps: 64,
}

// Structure is a kind of host.
type Structure uint8

// The structures. Cheapest asks the cost models to choose.
const (
	Cheapest Structure = iota
	ARB
	AMVRB
	A3DRB
)

// String gives the paper's name for s.
func (s Structure) String() string {
	return [...]string{"cheapest", "aRB-tree", "aMVRB-tree", "a3DRB-tree"}[s&3]
}

// Box is a rectangle with its edges. West <= East and South <= North.
type Box struct{ West, South, East, North float64 }

// Relation is how a box lies to a Window.
type Relation uint8

// The relations. Partial is always a safe answer.
const (
	Outside Relation = iota
	Partial
	Inside
)

// Window is the area that a question is about. A Box is one.
type Window interface {
	Relate(Box) Relation
	// Meets decides for a region whose box is Partial. It gets what Define was given.
	Meets(box Box, shape []byte) (bool, error)
}

// Relate tells how other lies to b.
func (b Box) Relate(other Box) Relation {
	switch {
	case other.West > b.East || other.East < b.West || other.South > b.North || other.North < b.South:
		return Outside
	case other.West >= b.West && other.East <= b.East && other.South >= b.South && other.North <= b.North:
		return Inside
	}
	return Partial
}

// Meets takes a region for its box.
func (b Box) Meets(box Box, _ []byte) (bool, error) { return b.Relate(box) != Outside, nil }

func (b Box) union(c Box) Box {
	if c.West < b.West {
		b.West = c.West
	}
	if c.South < b.South {
		b.South = c.South
	}
	if c.East > b.East {
		b.East = c.East
	}
	if c.North > b.North {
		b.North = c.North
	}
	return b
}

func (b Box) width() float64  { return b.East - b.West }
func (b Box) height() float64 { return b.North - b.South }
func (b Box) area() float64   { return b.width() * b.height() }
func (b Box) margin() float64 { return b.width() + b.height() }

func (b Box) centre() (x, y float64) { return b.West/2 + b.East/2, b.South/2 + b.North/2 }

func (b Box) overlap(c Box) float64 {
	return max(0, min(b.East, c.East)-max(b.West, c.West)) * max(0, min(b.North, c.North)-max(b.South, c.South))
}
