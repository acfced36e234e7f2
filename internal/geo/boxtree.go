package geo

const fanout = 8

// boxTree finds the items of a list that lie near a box. Neighbours in the list should be neighbours
// in space, as a ring's edges are. A nil tree stands for a short list, and offers every item.
type boxTree struct {
	// levels[0] bounds each run of fanout items, and each further level each run of the one before.
	levels [][]Box
}

func newBoxTree(count int, bounds func(item int) Box) *boxTree {
	if count <= 4*fanout {
		return nil
	}
	t := &boxTree{}
	for count > fanout {
		level := make([]Box, (count+fanout-1)/fanout)
		for i := range level {
			level[i] = noBox
			for item := i * fanout; item < min(count, (i+1)*fanout); item++ {
				level[i] = level[i].union(bounds(item))
			}
		}
		t.levels = append(t.levels, level)
		count, bounds = len(level), func(item int) Box { return level[item] }
	}
	return t
}

// any offers test those of the count items that may meet b, in order, until it accepts one.
func (t *boxTree) any(count int, b Box, test func(item int) bool) bool {
	if t != nil {
		return t.anyUnder(len(t.levels)-1, 0, count, b, test)
	}
	for item := range count {
		if test(item) {
			return true
		}
	}
	return false
}

func (t *boxTree) anyUnder(depth, first, count int, b Box, test func(item int) bool) bool {
	if depth < 0 {
		for item := first; item < min(first+fanout, count); item++ {
			if test(item) {
				return true
			}
		}
		return false
	}
	level := t.levels[depth]
	for i := first; i < min(first+fanout, len(level)); i++ {
		if level[i].meets(b) && t.anyUnder(depth-1, i*fanout, count, b, test) {
			return true
		}
	}
	return false
}
