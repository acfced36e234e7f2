package amh

import "math"

const (
	root int32 = 0
	none int32 = -1
)

// Work that a change of counts leaves for later. Invariant: what is due at a node is due at its parent.
const (
	measureDue uint8 = 1 << iota
	reviewDue
	commitDue
	allDue = measureDue | reviewDue | commitDue
)

// node is a bucket, or the union of its two children. All but rect, the links and committed
// follows from the cells, so it is never saved and may be computed at any time.
type node struct {
	due                 uint8
	parent, left, right int32
	rect                Rect

	sum, squares int64 // of the counts of its cells
	box          Rect  // where the objects are taken to be: rect, or under Trim its occupied part
	spread       float64
	cost         float64 // of all the buckets at or below it
	cut          cut     // a leaf's best split, as of its last review
	committed    Bucket  // no Count when there is none
}

// cut divides a rectangle before column or row at.
type cut struct {
	isRow bool
	at    uint16
}

func (c cut) halves(r Rect) (low, high Rect) {
	low, high = r, r
	if c.isRow {
		low.Y1, high.Y0 = c.at, c.at
	} else {
		low.X1, high.X0 = c.at, c.at
	}
	return low, high
}

func (n *node) isLeaf() bool { return n.left == none }

func (n *node) bucket() Bucket { return Bucket{Rect: n.box, Count: n.sum, Spread: n.spread} }

// take tells whether work is due, and marks it done.
func (n *node) take(work uint8) bool {
	isDue := n.due&work != 0
	n.due &^= work
	return isDue
}

func (h *Histogram) touch(id int32) {
	for ; id != none && h.nodes[id].due != allDue; id = h.nodes[id].parent {
		h.nodes[id].due = allDue
	}
}

// walk visits the leaves below id in order, until visit says false.
func (h *Histogram) walk(id int32, visit func(*node) bool) bool {
	n := &h.nodes[id]
	if n.isLeaf() {
		return visit(n)
	}
	return h.walk(n.left, visit) && h.walk(n.right, visit)
}

func (h *Histogram) newLeaf(parent int32, r Rect) int32 {
	if len(h.free) == 0 {
		h.free = append(h.free, int32(len(h.nodes)))
		h.nodes = append(h.nodes, node{})
		h.benefit, h.saving = append(h.benefit, 0), append(h.saving, math.Inf(-1))
	}
	id := h.free[len(h.free)-1]
	h.free = h.free[:len(h.free)-1]
	h.nodes[id] = node{parent: parent, left: none, right: none, rect: r}
	h.claim(id)
	return id
}

// claim points the cells of a new leaf at it.
func (h *Histogram) claim(id int32) {
	r := h.nodes[id].rect
	for y := int(r.Y0); y < int(r.Y1); y++ {
		row := h.cells[y*h.cfg.Side:][r.X0:r.X1]
		for x := range row {
			row[x].leaf = id
		}
	}
	h.touch(id)
}

// retire ends a node's time as a bucket or as a candidate for a merge.
func (h *Histogram) retire(id int32) {
	n := &h.nodes[id]
	if n.committed.Count > 0 {
		h.dead = append(h.dead, n.committed)
	}
	n.committed, h.benefit[id], h.saving[id] = Bucket{}, 0, math.Inf(-1)
}

func (h *Histogram) split(id int32, c cut) {
	h.retire(id)
	low, high := c.halves(h.nodes[id].rect)
	left, right := h.newLeaf(id, low), h.newLeaf(id, high)
	h.nodes[id].left, h.nodes[id].right = left, right
	h.leaves++
}

// merge makes one bucket of everything below id.
func (h *Histogram) merge(id int32) {
	h.prune(id)
	h.claim(id)
}

func (h *Histogram) prune(id int32) {
	h.retire(id)
	if n := &h.nodes[id]; !n.isLeaf() {
		h.prune(n.left)
		h.prune(n.right)
		h.free = append(h.free, n.left, n.right)
		n.left, n.right = none, none
		h.leaves--
	}
}
