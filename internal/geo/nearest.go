package geo

import (
	"cmp"
	"container/heap"
	"iter"
	"math"
)

// Nearest yields every object with its Distance from p, nearest first, and equally near ones by id.
// It works only as far as it is read. The index must not change meanwhile.
func (x *PointIndex) Nearest(p Point) iter.Seq2[uint32, float64] {
	return func(yield func(uint32, float64) bool) {
		queue := leads{{square: list{size: branch}, shift: keyBits}}
		for len(queue) > 0 {
			switch next := queue.take(); next.square.size {
			case 0:
				if !yield(next.id, next.distance) {
					return
				}
			case branch:
				x.queueSquares(&queue, p, next)
			default:
				for _, it := range x.items.of(next.square) {
					queue.add(lead{distance: x.crs.Distance(p, it.at), id: it.id})
				}
			}
		}
	}
}

func (x *PointIndex) queueSquares(queue *leads, p Point, parent lead) {
	shift := parent.shift - 2
	for i, l := range &x.nodes[parent.square.start].squares {
		if l.size == 0 {
			continue
		}
		corner := key{parent.corner.x + uint64(i&3)<<shift, parent.corner.y + uint64(i>>2)<<shift}
		box := Box{x.edge(corner.x), x.edge(corner.y), x.edge(corner.x + 1<<shift), x.edge(corner.y + 1<<shift)}
		if x.crs == WGS84 {
			box = box.clip(world)
		}
		queue.add(lead{distance: x.crs.boxDistance(p, box) * (1 - slack), square: l, corner: corner, shift: shift})
	}
}

// edge gives the coordinate at which a step begins. The first and last steps have no outer end.
func (x *PointIndex) edge(step uint64) float64 {
	switch step {
	case 0:
		return math.Inf(-1)
	case 1 << keyBits:
		return math.Inf(1)
	}
	return float64(int64(step)-1<<(keyBits-1)) / x.scale
}

// lead is an object, or a square with the least distance that an object in it can have.
type lead struct {
	distance float64
	square   list // empty for an object
	corner   key
	shift    uint32
	id       uint32
}

// leads is a heap, nearest first. A square goes before an object as near, which it may hold the equal of.
type leads []lead

func (q leads) Len() int      { return len(q) }
func (q leads) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q leads) Less(i, j int) bool {
	a, b := &q[i], &q[j]
	if a.distance != b.distance {
		return a.distance < b.distance
	}
	return cmp.Or(cmp.Compare(b.square.size, a.square.size), cmp.Compare(a.id, b.id)) < 0
}

// Push and Pop leave the lead itself to add and take, which spares boxing it.
func (q *leads) Push(any) {}
func (q *leads) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

func (q *leads) add(l lead) {
	*q = append(*q, l)
	heap.Push(q, nil)
}

func (q *leads) take() lead {
	first := (*q)[0]
	heap.Pop(q)
	return first
}
