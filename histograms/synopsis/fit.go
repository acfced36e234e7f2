package synopsis

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridlight-dev/gridlight/histograms/amh"
	"github.com/gridlight-dev/gridlight/histograms/history"
)

const (
	// spotsInBucket bounds the spots of a quiet fleet, since an instant reads them all.
	spotsInBucket = 4
	sampleSize    = 2048
	mostSheets    = 32
	mostCells     = 1 << 21 // in all sheets together
	// sheetPenalty is how many times smaller two sheets must be than the one they replace.
	// Halving an evenly filled square gains a third, which is not enough.
	sheetPenalty = 1.6
	margin       = 0.15  // of a sheet's side, left empty at each edge
	farthest     = 1e150 // keeps areas finite; objects beyond it stay spots
)

// fitState is what decides when the sheets are looked at again.
type fitState struct {
	moves      int // into another cell, since the last look
	population int // at the last look
	spots      int // how many there were then
	last       int // objects in the last sheet then
	cells      int // the most that were occupied since
}

// refit lays the sheets out anew if they no longer suit the objects.
func (s *Synopsis) refit() {
	if len(s.sheets) == 0 {
		if !s.suitsSpots(1) {
			s.layOut(s.plan(false))
		}
		return
	}
	f, strays := s.fit, s.allowedStrays()
	switch {
	case s.suitsSpots(0.7):
		s.layOut(nil)
	case len(s.spots) > strays+s.fit.spots:
		s.layOut(s.plan(f.moves < 8*s.population))
	case f.moves > 64*s.population+100_000 || s.population > 2*f.population || 2*s.population < f.population ||
		len(s.sheets) > 1 && s.sheets[len(s.sheets)-1].population > 2*f.last+strays || s.hasGathered():
		sample, _ := s.sample()
		boxes := s.plan(false)
		if coarseness(boxes, sample) < 0.5*coarseness(s.boxes(), sample) {
			s.layOut(boxes)
		}
		s.noteFit()
	}
}

// suitsSpots tells whether a spot for every object stays within a share of the budget. A tick writes a
// bucket for each spot that moved, so a fleet that reports seldom may have more objects than that.
func (s *Synopsis) suitsSpots(share float64) bool {
	budget, population := share*float64(s.cfg.Buckets), float64(s.population)
	return population <= budget || population <= spotsInBucket*budget && s.pace <= budget
}

func (s *Synopsis) allowedStrays() int { return s.cfg.Buckets / 5 }

// hasGathered tells whether the objects have crowded into a quarter of the cells that they filled.
func (s *Synopsis) hasGathered() bool {
	cells := s.occupied()
	s.fit.cells = max(s.fit.cells, cells)
	return 4*cells < s.fit.cells
}

func (s *Synopsis) occupied() (cells int) {
	for _, sh := range s.sheets {
		cells += sh.histogram().Occupied()
	}
	return cells
}

func (s *Synopsis) noteFit() {
	s.fit = fitState{population: s.population, spots: len(s.spots), cells: s.occupied()}
	if len(s.sheets) > 0 {
		s.fit.last = s.sheets[len(s.sheets)-1].population
	}
}

func (s *Synopsis) boxes() (boxes []history.Box) {
	for _, sh := range s.sheets {
		g := sh.grid
		boxes = append(boxes, history.Box{West: g.X, South: g.Y, East: g.X + sh.side*g.Width, North: g.Y + sh.side*g.Height})
	}
	return boxes
}

// coarseness sums the size of the sheet that each point would be in.
func coarseness(boxes []history.Box, points []Point) (sum float64) {
	for _, p := range points {
		if i := slices.IndexFunc(boxes, p.box().Meets); i >= 0 {
			sum += size(boxes[i])
		}
	}
	return sum
}

func (p Point) box() history.Box { return history.Box{West: p.X, South: p.Y, East: p.X, North: p.Y} }

func size(b history.Box) float64 { return max(b.East-b.West, b.North-b.South) }

func (s *Synopsis) hasBounds() bool {
	b := s.cfg.Bounds
	return b.East-b.West > 1/farthest && b.North-b.South > 1/farthest && size(b) < farthest
}

// sample picks about sampleSize of all the objects, and gives the box around every one.
func (s *Synopsis) sample() (points []Point, all history.Box) {
	all = history.Box{West: farthest, South: farthest, East: -farthest, North: -farthest}
	share := uint64(sampleSize) << 32 / uint64(max(s.population, 1))
	for object, p := range s.objects {
		if max(math.Abs(p.X), math.Abs(p.Y)) >= farthest {
			continue
		}
		all = all.Union(p.box())
		// Multiples of the golden ratio fall evenly, whatever rhythm the objects' numbers have.
		if uint64(object*0x9e3779b9) < share {
			points = append(points, p)
		}
	}
	return points, all
}

// plan chooses the places of the sheets, finest first. A fleet that keeps outgrowing its sheets
// is restless, and gets one more that covers all of it.
func (s *Synopsis) plan(isRestless bool) (boxes []history.Box) {
	if s.suitsSpots(1) {
		return nil
	}
	sample, all := s.sample()
	weight := max(s.population/max(len(sample), 1), 1)
	if s.hasBounds() {
		sample = slices.DeleteFunc(sample, func(p Point) bool { return p.box().Meets(s.cfg.Bounds) })
	}
	room := min(mostSheets, mostCells/(s.cfg.Side*s.cfg.Side), s.cfg.Buckets/8) - 2
	spare := s.allowedStrays() / 4
	groups, _ := gather(sample, max(room, 1))
	slices.SortStableFunc(groups, func(a, b []Point) int { return len(a) - len(b) })
	for _, group := range groups {
		if len(group)*weight <= spare {
			spare -= len(group) * weight
		} else {
			boxes = append(boxes, s.widen(around(group)))
		}
	}
	slices.SortStableFunc(boxes, func(a, b history.Box) int { return cmp.Compare(size(a), size(b)) })
	if s.hasBounds() {
		b := s.cfg.Bounds // a hair wider, since its own edges are inside
		b.East, b.North = b.East+(b.East-b.West)*1e-12, b.North+(b.North-b.South)*1e-12
		boxes = slices.Insert(boxes, 0, b)
	}
	if all.West <= all.East && (isRestless && len(boxes) > 1 || s.countOutside(boxes) > s.allowedStrays()/2) {
		boxes = append(boxes, s.widen(all))
	}
	return boxes
}

func (s *Synopsis) countOutside(boxes []history.Box) (count int) {
	for _, p := range s.objects {
		if !slices.ContainsFunc(boxes, p.box().Meets) {
			count++
		}
	}
	return count
}

func around(points []Point) history.Box {
	box := points[0].box()
	for _, p := range points {
		box = box.Union(p.box())
	}
	return box
}

// widen gives a square around b, with room for its objects to move.
func (s *Synopsis) widen(b history.Box) history.Box {
	x, y := (b.West+b.East)/2, (b.South+b.North)/2
	reach := max(size(b)*(0.5+margin), 1e-9*max(math.Abs(x), math.Abs(y)), 1e-9)
	if !s.cfg.Geographic {
		return history.Box{West: x - reach, South: y - reach, East: x + reach, North: y + reach}
	}
	const hair = 1e-9 // keeps the east and north edges of the globe inside
	reach = max(reach, 1e-4)
	return history.Box{West: max(x-reach, -180), South: max(y-reach, -90), East: min(x+reach, 180+hair), North: min(y+reach, 90+hair)}
}

// gather parts points into at most room groups that lie apart. The cost is the sum over the points
// of their group's size, times sheetPenalty for each cut above it.
func gather(points []Point, room int) (groups [][]Point, cost float64) {
	if len(points) == 0 {
		return nil, 0
	}
	whole := float64(len(points)) * size(around(points))
	if room < 2 || len(points) < 16 || whole == 0 {
		return [][]Point{points}, whole
	}
	byX := func(a, b Point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) }
	byY := func(a, b Point) int { return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X)) }
	at, costX := bestGap(points, byX)
	if atY, costY := bestGap(points, byY); costY < costX {
		at = atY
	} else {
		slices.SortFunc(points, byX)
	}
	lowRoom := min(max(room*at/len(points), 1), room-1)
	low, lowCost := gather(points[:at], lowRoom)
	high, highCost := gather(points[at:], room-len(low))
	if cost = sheetPenalty * (lowCost + highCost); cost < whole {
		return append(low, high...), cost
	}
	return [][]Point{points}, whole
}

// bestGap sorts points and finds where to part them so that the halves' boxes are smallest.
func bestGap(points []Point, order func(a, b Point) int) (at int, cost float64) {
	slices.SortFunc(points, order)
	weigh := func(b history.Box, count int) float64 { return float64(count) * (b.East - b.West + b.North - b.South) }
	tails := make([]float64, len(points))
	box := points[len(points)-1].box()
	for i, p := range slices.Backward(points) {
		box = box.Union(p.box())
		tails[i] = weigh(box, len(points)-i)
	}
	box, cost = points[0].box(), math.Inf(1)
	for i := 1; i < len(points); i++ {
		if c := weigh(box, i) + tails[i]; c < cost {
			at, cost = i, c
		}
		box = box.Union(points[i].box())
	}
	return at, cost
}

// layOut replaces the sheets, and counts every object afresh.
func (s *Synopsis) layOut(boxes []history.Box) {
	s.dying = s.committed()
	s.sheets, s.spots, s.population, s.changed = nil, nil, 0, true
	side := float64(s.cfg.Side)
	for _, b := range boxes {
		// The settings were checked when they were taken.
		h, _ := amh.New(amh.Config{Side: s.cfg.Side, Buckets: 1, Bounds: s.cfg.Errors, Trim: true})
		grid := history.Grid{X: b.West, Y: b.South, Width: (b.East - b.West) / side, Height: (b.North - b.South) / side}
		s.sheets = append(s.sheets, newSheet(grid, s.cfg.Side, h))
	}
	clear(s.places)
	for object, p := range s.objects {
		s.Move(object, p)
	}
	s.noteFit()
}
