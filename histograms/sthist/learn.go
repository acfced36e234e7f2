package sthist

import "github.com/gridlight-dev/gridlight/histograms/periodicity"

// Unlimited is an effort that leaves nothing undone at a tick.
const Unlimited = 1 << 30

// The effort that each step is charged, in about nanoseconds.
const (
	reportEffort = 30
	pieceEffort  = 10
	coverEffort  = 400
	patchEffort  = 3
	cellEffort   = 60
	// savedEffort is the most that quiet ticks put by, for learning and again for mining.
	savedEffort = 20e6
)

const (
	// regrowth is the part of a spot's share that is spread by area and not by present density.
	// Without it a patch that reached zero could never grow again.
	regrowth = 0.01
	// maxMiners bounds the memory of a fine grid. Cells lit after that many find no period.
	maxMiners = 4096
	// unit is a share of 1 in a patch's sum of specks.
	unit = 1 << 36
)

// patch is a small square whose lit part has a density of its own. Areas are covers.
// A spot smaller than a patch is a speck: it says nothing of the density round it, so its share
// is held as a lump.
type patch struct {
	wideArea  int64   // the sum over the spots that are not specks, which may overlap
	density   float64 // under those spots, in shares for each patch of area
	speckArea int64
	speckMass int64 // in 1/unit
}

func (p *patch) wide() float64 { return float64(min(p.wideArea, whole)) / whole }
func (p *patch) lit() float64  { return float64(min(p.wideArea+p.speckArea, whole)) / whole }
func (p *patch) mass() float64 { return p.wide()*p.density + p.specks() }

// specks gives the share in specks. Where they add up to more than the patch they must overlap.
func (p *patch) specks() float64 {
	mass := float64(p.speckMass) / unit
	if p.speckArea > whole {
		mass *= whole / float64(p.speckArea)
	}
	return mass
}

// Tick ends the numbered tick: spots report, and periods are mined. Ticks may be skipped.
//
// It spends about effort nanoseconds, and what earlier ticks left over, judged
// by counting steps and never by a clock. Spots take
// turns when that is too little for all, and each then reports on all the ticks since its last turn.
// So the cost of a tick does not grow with the number of spots.
func (h *Histogram) Tick(tick int64, effort int) {
	h.tick, h.balance.valid = tick, false
	h.learning += effort - effort/4
	if h.settled != h.counted {
		h.learn()
	}
	spare := max(h.learning-savedEffort, 0)
	h.learning, h.mining = h.learning-spare, min(h.mining, savedEffort)+effort/4+spare
	// A ring is due after some ticks at the soonest, so few cells need a look at each.
	for range min(len(h.cells), 8+effort/1024) {
		if h.mining <= 0 {
			break
		}
		h.mining -= h.mine(&h.cells[h.nextCell])
		h.nextCell = (h.nextCell + 1) % len(h.cells)
	}
}

// learn lets the spots report in turn, for as long as effort lasts.
func (h *Histogram) learn() {
	sumEffort := cellEffort + patchEffort*h.perCell()
	left := len(h.spots)
	for ; left > 0 && h.learning > len(h.touched)*sumEffort; left-- {
		h.takeTurn(h.nextSpot)
		if h.nextSpot++; h.nextSpot == len(h.spots) {
			h.nextSpot = 0
		}
	}
	if left == 0 {
		h.settled = h.counted
	}
	h.learning -= len(h.touched) * sumEffort
	for _, i := range h.touched {
		h.observe(h.sumPatches(i))
	}
	h.touched = h.touched[:0]
}

// takeTurn lets the patches learn from one spot.
func (h *Histogram) takeTurn(id int) {
	s := &h.spots[id]
	h.learning -= reportEffort
	if h.Report(id); !s.news {
		return
	}
	if s.stale {
		h.place(s)
	}
	h.addSpeck(s, -1)
	s.lump, s.news = float32(s.share.Value()), false
	h.addSpeck(s, 1)
	if !s.speck {
		h.refine(s)
	}
	h.touch(s)
	h.addSwing(s)
	h.learning -= pieceEffort * len(s.pieces)
}

// addSwing gives a spot's cells the part of its last report that smoothing left out.
func (h *Histogram) addSwing(s *spot) {
	swing := s.share.last() - s.share.Value()
	if swing == 0 {
		return
	}
	swing /= float64(totalCover(s.pieces))
	for _, piece := range s.pieces {
		p := &h.patches[piece.patch]
		overlap := float64(max(p.wideArea+p.speckArea, whole)) / whole
		h.cells[h.cellOf(piece.patch)].swing += swing * float64(piece.cover) / overlap
	}
}

// refine moves the patches under a spot to its share. As in the paper's figure 4, each takes
// a part of the difference in proportion to what it gives to the estimate.
func (h *Histogram) refine(s *spot) {
	var estimate, area float64
	want := s.share.Value()
	for _, piece := range s.pieces {
		p := &h.patches[piece.patch]
		estimate += piece.area() * p.density
		area += piece.area()
		if p.speckMass != 0 {
			want -= piece.area() * p.specks()
		}
	}
	want = max(want, 0)
	scale, even := 0.0, want/area
	if estimate > 1e-18 {
		scale, even = (1-regrowth)*want/estimate, regrowth*even
	}
	for _, piece := range s.pieces {
		p := &h.patches[piece.patch]
		density := p.density*scale + even
		if piece.cover < whole {
			density = p.density + (density-p.density)*piece.area()/p.wide()
		}
		p.density = float64(flush(density))
	}
}

// place traces a spot's shape and lights the patches under it. They start from what is recalled of their cell.
func (h *Histogram) place(s *spot) {
	h.lift(s)
	s.pieces, s.stale = append(s.pieces[:0], h.tracer.trace(&h.lattice, s.shape)...), false
	h.learning -= coverEffort*h.tracer.calls + 4*pieceEffort*len(s.pieces)
	s.speck = totalCover(s.pieces) < whole
	for _, piece := range s.pieces {
		if p := &h.patches[piece.patch]; p.wideArea == 0 && !s.speck {
			area, density := h.cells[h.cellOf(piece.patch)].recall(h.tick)
			p.density = (area*density + (1-area)/float64(len(h.cells))) / float64(h.perCell())
		}
	}
	h.light(s, 1)
}

// lift takes a spot's light off its patches.
func (h *Histogram) lift(s *spot) {
	h.light(s, -1)
	h.touch(s)
}

func (h *Histogram) light(s *spot, sign int64) {
	for _, piece := range s.pieces {
		if p := &h.patches[piece.patch]; s.speck {
			p.speckArea += sign * int64(piece.cover)
		} else {
			p.wideArea += sign * int64(piece.cover)
		}
	}
	h.addSpeck(s, sign)
}

func (h *Histogram) addSpeck(s *spot, sign int64) {
	if !s.speck {
		return
	}
	density := float64(s.lump) * unit / float64(totalCover(s.pieces))
	for _, piece := range s.pieces {
		h.patches[piece.patch].speckMass += sign * int64(density*float64(piece.cover))
	}
}

func totalCover(pieces []piece) (cover int64) {
	for _, p := range pieces {
		cover += int64(p.cover)
	}
	return cover
}

func (h *Histogram) touch(s *spot) {
	for _, piece := range s.pieces {
		if i := h.cellOf(piece.patch); !h.cells[i].touched {
			h.cells[i].touched = true
			h.touched = append(h.touched, i)
		}
	}
}

func (h *Histogram) sumPatches(i int) *cell {
	c, n := &h.cells[i], h.perCell()
	c.litArea, c.litMass, c.touched = 0, 0, false
	for j := i * n; j < (i+1)*n; j++ {
		if p := &h.patches[j]; p.wideArea|p.speckArea != 0 {
			c.litArea += p.lit()
			c.litMass += p.mass()
		}
	}
	c.litArea /= float64(n)
	return c
}

// observe gives a cell's miner the density that feedback has just shown in its lit part, unsmoothed: smoothing would hide a short period.
// Nothing that was inferred, from a pattern or from the sum being 1, ever reaches a miner.
func (h *Histogram) observe(c *cell) {
	reported := max(c.litMass+c.swing, 0)
	if c.swing = 0; c.litArea == 0 {
		return
	}
	c.seenArea, c.seenDensity, c.seenAt = c.litArea, c.litMass/c.litArea, h.tick
	if c.miner == nil {
		if h.miners == maxMiners {
			return
		}
		c.miner = new(periodicity.Miner)
		h.miners++
	}
	c.miner.Observe(h.tick, reported/c.litArea)
}

func (h *Histogram) mine(c *cell) (effort int) {
	if c.miner == nil {
		return 0
	}
	h.periodic -= int(min(c.period(), 1))
	effort = c.miner.Mine()
	h.periodic += int(min(c.period(), 1))
	return effort
}

func (c *cell) period() int64 {
	if c.miner == nil {
		return 0
	}
	return c.miner.Period()
}
