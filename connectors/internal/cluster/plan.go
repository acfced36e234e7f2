package cluster

import (
	"cmp"
	"slices"

	"github.com/gridlight-dev/gridlight/internal/partition"
)

// Plan says which of the parts below total the worker id should take, and which it should give up, so that
// the counts differ by one at most. Workers that see the same statuses pick different parts, and move the fewest.
// Home is never given up, since its owner takes all statements.
func Plan(workers []Status, id string, total int) (take, give []int) {
	var free []int
	for number := range total {
		if _, claim := Owner(workers, number); claim.Epoch == 0 {
			free = append(free, number)
		}
	}
	workers = slices.DeleteFunc(slices.Clone(workers), func(s Status) bool { return s.Leaving })
	slices.SortFunc(workers, func(a, b Status) int { return cmp.Or(len(b.Parts)-len(a.Parts), cmp.Compare(a.ID, b.ID)) })
	for rank, w := range workers {
		share := (total + len(workers) - 1 - rank) / len(workers)
		wanted := min(max(share-len(w.Parts), 0), len(free))
		if w.ID != id {
			free = free[wanted:]
			continue
		}
		for _, p := range slices.Backward(w.Parts) {
			if len(w.Parts)-len(give) > share && p.Number != partition.Home {
				give = append(give, p.Number)
			}
		}
		return free[:wanted], give
	}
	return nil, nil
}
