// Package history keeps the dead buckets of a histogram, and finds those that were true at a time.
// It is the past index of Sun, Papadias, Tao and Liu, as a packed B-tree or a 3D R-tree.
//
// Buckets arrive in order of death, so both trees grow only at their right edge. That edge stays in
// memory; every other node is full, is written once as a page, and never changes.
package history

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridlight-dev/gridlight/internal/codec"
)

// Kind is a way to group buckets into leaves.
type Kind uint8

const (
	// BTree fills leaves in order of death, and prunes a search by time alone. It is the cheaper to write.
	BTree Kind = iota
	// RTree tiles each run of buckets by place, and prunes by place and time. It reads less for a small area.
	RTree
)

const (
	fanout      = 64
	leafBuckets = 512 // in a leaf of the B-tree: about 4 kB
	tilesAcross = 4   // the R-tree cuts a run into tilesAcross² leaves
	tileBuckets = 256
)

// Pages stores an Index's nodes. Read must be safe beside all other calls.
type Pages interface {
	// Append copies a page and gives its address, which is greater than any before.
	Append(page []byte) uint64
	Read(address uint64) ([]byte, error)
	// Trim gives up the pages before an address.
	Trim(before uint64)
}

// entry points to a page, and bounds the places and lifespans of the buckets below it.
type entry struct {
	page     uint64
	from, to int64
	box      Box // Everywhere in a B-tree
}

// Index holds dead buckets. It is for one goroutine, but its snapshots are for any.
type Index struct {
	kind Kind
	edge Snapshot
	page codec.Writer
}

// New makes an empty index.
func New(kind Kind, pages Pages) *Index {
	return &Index{kind: kind, edge: Snapshot{pages: pages, horizon: math.MinInt64}}
}

// SetKind changes how the buckets that are not yet on pages will be grouped.
func (x *Index) SetKind(kind Kind) { x.kind = kind }

// Add keeps a bucket. Its From must be before its To, and its To no earlier than that of the last.
func (x *Index) Add(b Bucket) {
	open := append(x.edge.open, b)
	switch {
	case x.kind == BTree && len(open) >= leafBuckets:
		x.addLeaf(open)
	case len(open) >= tilesAcross*tilesAcross*tileBuckets:
		x.addTiles(open)
	default:
		x.edge.open = open
		return
	}
	x.edge.open = open[:0]
}

// addTiles packs a run by sort-tile-recursive: strips by x, each cut by y.
func (x *Index) addTiles(run []Bucket) {
	type place struct {
		x, y  float64
		index int
	}
	places := make([]place, len(run))
	for i := range run {
		box := run[i].Box()
		places[i] = place{box.West + box.East, box.South + box.North, i}
	}
	var leaf []Bucket
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(a.x, b.x) })
	for strip := range slices.Chunk(places, tilesAcross*tileBuckets) {
		slices.SortFunc(strip, func(a, b place) int { return cmp.Compare(a.y, b.y) })
		for tile := range slices.Chunk(strip, tileBuckets) {
			slices.SortFunc(tile, func(a, b place) int { return a.index - b.index })
			leaf = leaf[:0]
			for _, p := range tile {
				leaf = append(leaf, run[p.index])
			}
			x.addLeaf(leaf)
		}
	}
}

func (x *Index) addLeaf(buckets []Bucket) {
	e := entry{from: math.MaxInt64, to: buckets[len(buckets)-1].To, box: Everywhere}
	if x.kind == RTree {
		e.box = buckets[0].Box()
	}
	for i := range buckets {
		e.from = min(e.from, buckets[i].From)
		if x.kind == RTree {
			e.box = e.box.Union(buckets[i].Box())
		}
	}
	x.page.Buf = append(x.page.Buf[:0], version)
	writeLeaf(&x.page, buckets)
	e.page = x.edge.pages.Append(x.page.Buf)
	x.addEntry(0, e)
}

func (x *Index) addEntry(level int, e entry) {
	if level == len(x.edge.levels) {
		x.edge.levels = append(x.edge.levels, nil)
	}
	node := append(x.edge.levels[level], e)
	if x.edge.levels[level] = node; len(node) < fanout {
		return
	}
	for _, child := range node {
		e.from, e.to, e.box = min(e.from, child.from), max(e.to, child.to), e.box.Union(child.box)
	}
	x.page.Buf = append(x.page.Buf[:0], version)
	writeEntries(&x.page, node)
	e.page = x.edge.pages.Append(x.page.Buf)
	x.edge.levels[level] = node[:0]
	x.addEntry(level+1, e)
}

// Forget gives up the time before horizon, and the pages that only it needs.
// It reads a page for each level. If one cannot be read it frees less, and a later call catches up.
func (x *Index) Forget(horizon int64) {
	s := &x.edge
	s.horizon = max(s.horizon, horizon)
	isKept := func(e entry) bool { return e.to > s.horizon }
	s.open = slices.DeleteFunc(s.open, func(b Bucket) bool { return b.To <= s.horizon })
	// A node is written after all below it, so nothing before the first kept leaf is needed.
	for level, node := range slices.Backward(s.levels) {
		for i := slices.IndexFunc(node, isKept); i >= 0; i, level = slices.IndexFunc(node, isKept), level-1 {
			if level == 0 {
				s.pages.Trim(node[i].page)
				return
			}
			var err error
			if node, err = s.readNode(node[i].page); err != nil {
				return
			}
		}
	}
	for _, node := range s.levels {
		if len(node) > 0 {
			s.pages.Trim(node[len(node)-1].page + 1)
			break
		}
	}
	s.levels = nil
}

// Search is that of a Snapshot, without the copy.
func (x *Index) Search(first, last int64, area Box, visit func(*Bucket)) error {
	return x.edge.Search(first, last, area, visit)
}

// Snapshot gives the index as it is now. The caller must keep Pages from dropping what is trimmed later.
func (x *Index) Snapshot() *Snapshot {
	s := x.edge
	s.open, s.levels = slices.Clone(s.open), slices.Clone(s.levels)
	for i := range s.levels {
		s.levels[i] = slices.Clone(s.levels[i])
	}
	return &s
}

// Snapshot is an Index at one moment. Any number of goroutines may search it.
type Snapshot struct {
	pages   Pages
	horizon int64
	open    []Bucket  // not yet in a leaf
	levels  [][]entry // the right-most node of each level, from the parents of leaves up
}

// Search calls visit for each bucket that meets area and was true at some time from first to last.
// Forgotten time is left out. The bucket is good only during the call.
func (s *Snapshot) Search(first, last int64, area Box, visit func(*Bucket)) error {
	if first = max(first, s.horizon); first > last {
		return nil
	}
	inArea := func(b *Bucket) {
		if area.Meets(b.Box()) {
			visit(b)
		}
	}
	for level, node := range slices.Backward(s.levels) {
		if err := s.searchNode(node, level, first, last, area, inArea); err != nil {
			return fmt.Errorf("reading history: %w", err)
		}
	}
	for i := range s.open {
		if b := &s.open[i]; b.From <= last && first < b.To {
			inArea(b)
		}
	}
	return nil
}

func (s *Snapshot) searchNode(node []entry, level int, first, last int64, area Box, visit func(*Bucket)) error {
	for _, e := range node {
		if e.from > last || e.to <= first || !area.Meets(e.box) {
			continue
		}
		r, err := s.readPage(e.page)
		if err != nil {
			return err
		}
		if level == 0 {
			readLeaf(r, first, last, visit)
		} else if children := readEntries(r); r.Err() == nil {
			err = s.searchNode(children, level-1, first, last, area, visit)
		}
		if err = cmp.Or(err, r.Err()); err != nil {
			return err
		}
	}
	return nil
}
