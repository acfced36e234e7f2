package history

import (
	"fmt"
	"math"

	"github.com/gridlight-dev/gridlight/internal/codec"
)

const version = 1

// open checks the version that starts a page or a saved index.
func open(data []byte) (*codec.Reader, error) {
	r := codec.NewReader(data)
	if v := r.Byte(); r.Err() == nil && v != version {
		return nil, fmt.Errorf("the history has version %d, and this build reads %d; use a newer build", v, version)
	}
	return r, nil
}

func (s *Snapshot) readPage(address uint64) (*codec.Reader, error) {
	page, err := s.pages.Read(address)
	if err != nil {
		return nil, err
	}
	return open(page)
}

func (s *Snapshot) readNode(address uint64) ([]entry, error) {
	r, err := s.readPage(address)
	if err != nil {
		return nil, err
	}
	node := readEntries(r)
	return node, r.Err()
}

func writeEntries(w *codec.Writer, node []entry) {
	w.Len(len(node))
	var last entry
	for _, e := range node {
		w.Uint(e.page - last.page)
		w.Int(e.to - last.to)
		w.Uint(uint64(e.to - e.from))
		if w.Bool(e.box != Everywhere); e.box != Everywhere {
			w.Float(e.box.West)
			w.Float(e.box.South)
			w.Float(e.box.East)
			w.Float(e.box.North)
		}
		last = e
	}
}

func readEntries(r *codec.Reader) []entry {
	count := r.Len()
	if count > fanout {
		r.Fail("a node has %d entries", count)
		return nil
	}
	node := make([]entry, count)
	var e entry
	for i := range node {
		e.page += r.Uint()
		e.to += r.Int()
		e.from = e.to - int64(r.Uint())
		if e.box = Everywhere; r.Bool() {
			e.box = Box{r.Float(), r.Float(), r.Float(), r.Float()}
		}
		node[i] = e
	}
	return node
}

// Save appends the part of the index that is not on pages to dst.
func (x *Index) Save(dst []byte) []byte {
	w := &codec.Writer{Buf: append(dst, version, byte(x.kind))}
	w.Int(x.edge.horizon)
	writeLeaf(w, x.edge.open)
	w.Len(len(x.edge.levels))
	for _, node := range x.edge.levels {
		writeEntries(w, node)
	}
	return w.Buf
}

// Load makes an index from what Save gave, and its pages as they were then.
func Load(saved []byte, pages Pages) (*Index, error) {
	r, err := open(saved)
	if err != nil {
		return nil, err
	}
	x := New(Kind(r.Byte()), pages)
	if x.kind > RTree {
		r.Fail("there is no index of kind %d", x.kind)
	}
	x.edge.horizon = r.Int()
	readLeaf(r, math.MinInt64, math.MaxInt64, func(b *Bucket) { x.edge.open = append(x.edge.open, *b) })
	for range r.Len() {
		x.edge.levels = append(x.edge.levels, readEntries(r))
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("the history's index: %w", err)
	}
	return x, nil
}
