package arb

import (
	"math"
	"slices"
)

// tier is what the cost models predict for one level of a host. The first is the regions themselves.
type tier struct {
	nodes     float64 // in the whole stretch
	live      float64 // of them, at one step
	files     float64 // B-Files of the entries that lead to them
	footprint float64 // regions at one step in the area that a node covers
	versions  float64 // below a node
	renewal   float64 // chance that such an entry ends at a given step
	agility   float64 // chance that its B-File gets a record at a given step
}

// mvrFanout is the share of a multi-version node's capacity that lives at one step:
// about midway between strongMin and strongMax.
const mvrFanout = 0.575

func (p *profile) tiers(s Structure) []tier {
	tiers := []tier{{nodes: p.versions, live: p.regions, files: p.regions, versions: 1, renewal: p.moves, agility: p.values}}
	if s == AMVRB {
		return p.multiVersionTiers(tiers)
	}
	return p.packedTiers(tiers, float64(p.tuning.fill(s)))
}

// packedTiers follows the cuts that pack would make. It stands in for Lemma 5.2 and,
// with time as a third axis, for the extent regression functions of Lemma 5.9.
func (p *profile) packedTiers(tiers []tier, fill float64) []tier {
	lifetime := p.regions * p.steps / p.versions
	for nodes := p.versions; len(tiers) == 1 || nodes > 1; {
		nodes = math.Ceil(nodes / fill)
		slabs := 1.0
		for groups := 1.0; groups*math.Sqrt2 < nodes; groups *= 2 {
			if cutsTime(p.steps/slabs/lifetime, p.regions*slabs/groups) {
				slabs *= 2
			}
		}
		t := tier{nodes: nodes, footprint: p.regions * slabs / nodes, versions: p.versions / nodes}
		slab := p.steps / slabs
		t.live = nodes / slabs * min(1+lifetime/slab*(1-1/slabs), slabs)
		t.files = nodes / slabs * min(1+2*lifetime/slab, slabs, 2) // where two slabs meet, nodes of both live
		t.renewal = (slabs - 1) / p.steps
		// A version that comes into a node, or leaves it, changes its sum as a value does.
		changes := p.values*lifetime + 2*max(1-lifetime/p.steps-p.staying(t), 0)
		t.agility = -math.Expm1(-t.versions*changes/slab) * nodes / slabs / t.files
		if p.moves == 0 {
			t.agility = 1 - math.Pow(1-p.values, t.versions)
		}
		tiers = append(tiers, t)
	}
	return tiers
}

// multiVersionTiers is Lemma 5.5: a node dies after as many insertions as it had room for at birth,
// and each new node is an insertion into the level above.
func (p *profile) multiVersionTiers(tiers []tier) []tier {
	capacity := float64(p.tuning.mvrCapacity)
	fanout := mvrFanout * capacity
	births := p.moves * p.regions // at each step
	for live := p.regions; len(tiers) == 1 || live > 1; {
		below := &tiers[len(tiers)-1]
		live = math.Ceil(live / fanout)
		// A node that dies at the step of its birth is never stored.
		births = min(births/(capacity+1-min(fanout, below.live)), live)
		below.renewal = 1 - (1-below.renewal)*(1-births/live)
		regions := p.regions / live
		tiers = append(tiers, tier{
			nodes: live + births*p.steps, live: live, files: live, footprint: regions, versions: regions,
			renewal: births / live, agility: 1 - math.Pow((1-p.values)*(1-p.moves)*(1-p.moves), regions),
		})
	}
	return tiers
}

// size is Theorems 5.2, 5.4 and 5.6: the host's nodes, and those of the B-Files.
func (p *profile) size(s Structure) (nodes float64) {
	if len(p.buckets) == 0 {
		return 2
	}
	for i, t := range p.tiers(s) {
		if i > 0 {
			nodes += t.nodes
		}
		nodes += t.files * p.overRecords(t, func(records float64) float64 { return float64(p.tuning.btreeNodes(int64(records))) })
	}
	return nodes
}

// overRecords gives the mean of f over the binomial number of records in a B-File of a tier. The
// mean number alone would mislead wherever it is near a multiple of a node's capacity.
func (p *profile) overRecords(t tier, f func(records float64) float64) (mean float64) {
	const samples = 16
	records := t.agility * p.steps
	deviation := math.Sqrt(records * max(1-t.agility, 0))
	for i := range samples {
		z := math.Sqrt2 * math.Erfinv(float64(2*i+1)/samples-1)
		mean += f(min(max(1+records+z*deviation, 1), p.steps)) / samples
	}
	return mean
}

// cost is equation 5-3: over the levels, the host nodes on the window's edge, and the B-trees of the
// entries that the window takes whole, times the nodes read in each.
func (p *profile) cost(s Structure, window Box, steps span, byRegion bool) (accesses float64) {
	if len(p.buckets) == 0 || steps.empty() {
		return 0
	}
	tiers := p.tiers(s)
	var above float64 // the share that an entry further up has answered for
	for i, t := range slices.Backward(tiers) {
		meet, taken := p.shares(window, t)
		if i == 0 {
			taken = meet
		} else {
			if byRegion {
				taken = 0
			}
			nodes := t.live + (t.nodes-t.live)*float64(steps.steps()-1)/p.steps
			accesses += max(meet-taken, 0) * nodes
		}
		accesses += max(taken-above, 0) * t.live * p.btreeCost(t, steps)
		above = max(above, taken)
	}
	return accesses
}

// btreeCost is Lemmas 5.4, 5.7 and 5.8: the nodes read for one place in a tier. Only an entry
// that lives across an end of the interval needs its B-tree, and one entry may live across both.
func (p *profile) btreeCost(t tier, steps span) float64 {
	length, lasts := float64(steps.steps()), 1-t.renewal
	var ends, both float64
	if steps.from > 0 {
		ends++
	}
	if float64(steps.to) < p.steps {
		ends++
	}
	if ends == 2 {
		both = math.Pow(lasts, length+1)
	}
	trees := ends*lasts - both
	if t.renewal > 0 {
		length = min(length, 1/t.renewal)
	}
	capacity := float64(p.tuning.bCapacity)
	return trees * p.overRecords(t, func(records float64) float64 {
		nodes := 1.0
		for records /= capacity; records > 1; records /= capacity {
			nodes += min(1+(length-1)*records/p.steps, 2)
		}
		return nodes
	})
}

// cheapest chooses the structure for a sealed stretch, by the cost of the paper's middle window,
// which has 0.3 of each side, for one step, for a tenth of the stretch, and for half of it.
func (p *profile) cheapest(present Structure) Structure {
	if len(p.buckets) == 0 || present == ARB {
		return present
	}
	rebuilt := A3DRB
	if p.regions > p.versions-0.5/p.steps { // every version lasts throughout
		rebuilt = ARB
	}
	var saving float64
	all := p.buckets[0].box
	for _, b := range p.buckets[:min(len(p.buckets), 7)] {
		x, y := b.box.centre()
		window := Box{x - 0.15*all.width(), y - 0.15*all.height(), x + 0.15*all.width(), y + 0.15*all.height()}
		for _, share := range []float64{0, 0.1, 0.5} {
			from := int64(p.steps / 4)
			steps := span{from, from + 1 + int64(share*p.steps)}
			saving += p.cost(present, window, steps, false) - p.cost(rebuilt, window, steps, false)
		}
	}
	if saving > 0 {
		return rebuilt
	}
	return present
}

// Estimate is the cost model's view of one stretch's part in a query.
type Estimate struct {
	Structure Structure
	From, To  int64 // the steps that it answers for, both included
	Accesses  float64
}

// Estimate predicts Result.Accesses for a query whose window is about this box, added up over
// the pieces that AskEach would make of it. It does not use q.Window.
func (h *History) Estimate(q Query, window Box, cuts ...int64) ([]Estimate, error) {
	var estimates []Estimate
	wanted := h.wanted(q.From, q.To)
	for _, part := range h.parts(wanted) {
		var p *profile
		var s stretch
		end := wanted.to
		switch src := part.source.(type) {
		case *openStretch:
			s, p = src.stretch, src.profile(src.presentVersions())
		case *sealedStretch:
			page, err := src.regionLog.Read(src.profile)
			if err == nil {
				p, err = readProfile(page, h.tuning)
			}
			if err != nil {
				return nil, err
			}
			s, end = src.stretch, src.start+part.to
		}
		// The middle one of the stretch's pieces stands for them all.
		whole := span{s.start + part.from, s.start + part.to}
		first, _ := slices.BinarySearch(cuts, whole.from+1)
		last, _ := slices.BinarySearch(cuts, whole.to)
		middle := piece(whole, cuts, (first+last)/2)
		cost := p.cost(s.structure, window, span{middle.from - s.start, middle.to - s.start}, q.ByRegion)
		estimates = append(estimates, Estimate{s.structure, whole.from, end - 1, cost * float64(max(last-first+1, 0))})
	}
	return estimates, nil
}

// presentVersions takes the present regions for those of the whole stretch, which reads and writes no page.
func (o *openStretch) presentVersions() []version {
	versions := make([]version, 0, len(o.members))
	for _, r := range o.regions() {
		versions = append(versions, version{span: span{0, max(o.now, 1)}, box: r.box})
	}
	return versions
}
