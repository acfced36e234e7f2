package periodicity

import "math"

// pattern is one cycle of a periodic series, in slots of equal length.
// Slot 0 starts at every tick that is a multiple of the period.
type pattern struct {
	period    int64 // in ticks
	slots     []float32
	explained float64 // the part of the series' variance that it foretells
	noise     float64 // the root mean square of what it does not
}

// at interpolates between the middles of the slots, which is exact when a slot is one tick.
func (p *pattern) at(tick int64) float64 {
	n := int64(len(p.slots))
	place := (float64(floorMod(tick, p.period))+0.5)*float64(n)/float64(p.period) - 0.5
	before := math.Floor(place)
	a, b := p.slots[floorMod(int64(before), n)], p.slots[floorMod(int64(before)+1, n)]
	return float64(a) + (place-before)*float64(b-a)
}
