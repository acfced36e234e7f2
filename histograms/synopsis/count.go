package synopsis

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/gridlight-dev/gridlight/histograms/history"
)

// Shape is an area to count in.
type Shape interface {
	Bounds() history.Box
	Contains(Point) bool
	// Cover gives the share of a box that is in the shape, from 0 to 1.
	Cover(history.Box) float64
}

// Estimate is a count and what is known of its error.
type Estimate struct {
	Count, Variance float64
	Least, Most     float64 // the objects of the buckets wholly inside, and of all that the shape touches
}

// Interval gives a range that holds the true count about 95% of the time.
func (e Estimate) Interval() (low, high float64) {
	const wholeObjects = 0.15 // the errors of small counts come in steps of one, which a normal curve misses
	reach := 1.96*math.Sqrt(e.Variance) + wholeObjects*min(4*e.Variance, 1)
	return max(e.Count-reach, e.Least), min(e.Count+reach, e.Most)
}

// A bucket's spread is chance, up to what that gives its count, and beyond that it is the lie of the land.
// The figures are fitted so that intervals hold on roads, between clusters and on even traffic.
const (
	// chanceKept is the share of chance errors that a mean over many ticks does not cancel.
	chanceKept = 0.2
	// heavyTails widens the rest, which never cancels, and comes in a few large errors.
	heavyTails = 1.5
)

// Shapes is a list of shapes, made ready to be counted in together.
type Shapes struct {
	members []member // by west edge
	bounds  history.Box
}

type member struct {
	Shape
	index  int
	bounds history.Box
	reach  float64 // the farthest east of this member and those before it
}

// NewShapes readies shapes. Estimates come in their order.
func NewShapes(shapes ...Shape) *Shapes {
	s := &Shapes{bounds: history.Box{West: math.Inf(1), South: math.Inf(1), East: math.Inf(-1), North: math.Inf(-1)}}
	for i, shape := range shapes {
		s.members = append(s.members, member{Shape: shape, index: i, bounds: shape.Bounds()})
	}
	slices.SortStableFunc(s.members, func(a, b member) int { return cmp.Compare(a.bounds.West, b.bounds.West) })
	for i := range s.members {
		s.bounds = s.bounds.Union(s.members[i].bounds)
		s.members[i].reach = s.bounds.East
	}
	return s
}

// add counts a bucket that was true for a share of the time asked about.
func (s *Shapes) add(to []Estimate, b *history.Bucket, share float64) {
	box := b.Box()
	first := sort.Search(len(s.members), func(i int) bool { return s.members[i].reach >= box.West })
	for i := first; i < len(s.members) && s.members[i].bounds.West <= box.East; i++ {
		m, cover := &s.members[i], 0.0
		switch {
		case !m.bounds.Meets(box):
		case b.Grid != nil:
			cover = m.Cover(box)
		case m.Contains(Point{b.X, b.Y}):
			cover = 1
		}
		if !(cover > 0) {
			continue
		}
		e, count := &to[m.index], float64(b.Count)*share
		e.Most += count
		if cover >= 1-1e-9 {
			e.Count += count
			e.Least += count
			continue
		}
		e.Count += share * exactly(float64(b.Count)*cover)
		spread, cut := b.Spread.Variance(), cover*(1-cover)
		chance := min(spread, float64(b.Count))
		e.Variance += share * (1 - (1-chanceKept)*(1-share)) * exactly(chance*cut)
		e.Variance += share * exactly(heavyTails*(spread-chance)*cut)
	}
}

// exactly rounds a term so that sums of such terms are exact. An instant then has the very same
// answer whichever of its buckets are alive and whichever are on pages.
func exactly(v float64) float64 { return math.RoundToEven(v*(1<<16)) / (1 << 16) }

// State is the buckets of one moment. Any goroutine may read it.
type State struct{ buckets []history.Bucket }

// Present gives the state now, with the moves since the last tick.
func (s *Synopsis) Present() State {
	buckets := make([]history.Bucket, 0, len(s.spots))
	for _, p := range s.spots {
		buckets = append(buckets, history.Bucket{X: p.at.X, Y: p.at.Y, Count: 1})
	}
	for _, sh := range s.sheets {
		for b := range sh.histogram().Buckets() {
			buckets = append(buckets, sh.bucket(b))
		}
	}
	return State{buckets}
}

// Count estimates the counts in shapes.
func (s State) Count(shapes *Shapes) []Estimate {
	counts := make([]Estimate, len(shapes.members))
	for i := range s.buckets {
		shapes.add(counts, &s.buckets[i], 1)
	}
	return counts
}

// Past is the recorded states of a Synopsis. The last of them holds for all later times.
type Past struct {
	dead interface {
		Search(first, last int64, area history.Box, visit func(*history.Bucket)) error
	}
	living []history.Bucket
}

// Past gives the recorded states. It is good until s next changes.
func (s *Synopsis) Past() *Past { return &Past{s.index, s.committed()} }

// Snapshot gives the recorded states for any goroutine, for as long as their pages are kept.
func (s *Synopsis) Snapshot() *Past { return &Past{s.index.Snapshot(), s.committed()} }

// committed lists the buckets of the last tick.
func (s *Synopsis) committed() []history.Bucket {
	size, _ := s.Size()
	buckets := append(make([]history.Bucket, 0, len(s.dying)+min(size, 2*s.cfg.Buckets)), s.dying...)
	for i := range s.spots {
		if s.spots[i].since != never {
			buckets = append(buckets, s.spots[i].bucket())
		}
	}
	for _, sh := range s.sheets {
		for b := range sh.histogram().Committed() {
			buckets = append(buckets, sh.bucket(b))
		}
	}
	return buckets
}

// At estimates the counts at the last tick that is not after t.
func (p *Past) At(t int64, shapes *Shapes) ([]Estimate, error) { return p.Mean(t, t, 1, shapes) }

// Mean estimates the mean counts over the times first, first + step and so on, up to last.
func (p *Past) Mean(first, last, step int64, shapes *Shapes) ([]Estimate, error) {
	counts := make([]Estimate, len(shapes.members))
	// before gives how many of the times are before t.
	before := func(t int64) uint64 {
		if t <= first {
			return 0
		}
		return uint64(min(t-1, last)-first)/uint64(step) + 1
	}
	all := float64(before(never))
	add := func(b *history.Bucket) {
		if times := before(b.To) - before(b.From); times > 0 {
			shapes.add(counts, b, float64(times)/all)
		}
	}
	for i := range p.living {
		add(&p.living[i])
	}
	return counts, p.dead.Search(first, last, shapes.bounds, add)
}
