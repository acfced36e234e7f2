package sthist

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/gridlight-dev/gridlight/histograms/periodicity"
	"github.com/gridlight-dev/gridlight/internal/codec"
)

const formatVersion = 1

// AppendBinary appends all that the histogram has learnt, without the spots' shapes. It never fails.
func (h *Histogram) AppendBinary(dst []byte) ([]byte, error) {
	w := &codec.Writer{Buf: dst}
	w.Byte(formatVersion)
	for _, v := range [...]float64{h.bounds.West, h.bounds.South, h.bounds.East, h.bounds.North} {
		w.Float(v)
	}
	w.Len(h.side)
	w.Uint(h.counted)
	w.Uint(h.settled)
	for _, v := range [...]int64{h.tick, int64(h.nextSpot), int64(h.nextCell), int64(h.learning), int64(h.mining)} {
		w.Int(v)
	}
	var buf []byte
	for i := range h.cells {
		c := &h.cells[i]
		if w.Bool(c.seenArea > 0); c.seenArea > 0 {
			w.Float(c.seenArea)
			w.Float(c.seenDensity)
			w.Int(c.seenAt)
			if buf = buf[:0]; c.miner != nil {
				buf, _ = c.miner.AppendBinary(buf)
			}
			w.Bytes(buf)
		}
	}
	w.Len(len(h.spots))
	for id := range h.spots {
		h.writeSpot(w, id)
	}
	for i := range h.patches {
		if p := &h.patches[i]; p.wideArea > 0 {
			w.Float(p.density)
		}
	}
	return w.Buf, nil
}

func (h *Histogram) writeSpot(w *codec.Writer, id int) {
	s := &h.spots[id]
	if w.Bool(s.shape != nil); s.shape == nil {
		return
	}
	w.Bool(s.stale)
	w.Uint(h.counted - s.since)
	w.Uint(uint64(h.hits[id]))
	if w.Bool(s.share.Known()); s.share.Known() {
		w.Buf, _ = s.share.AppendBinary(w.Buf)
		w.Int(h.tick - s.at)
		if w.Bool(s.news); s.news {
			w.Float(float64(s.lump))
		}
	}
	w.Len(len(s.pieces))
	next := int32(0)
	for _, p := range s.pieces {
		w.Uint(uint64(p.patch - next))
		w.Uint(uint64(whole - p.cover))
		next = p.patch + 1
	}
}

// Load restores what AppendBinary wrote. It asks shapeOf for the shape of each spot that was set,
// and fails if that gives nil.
func Load(data []byte, shapeOf func(id int) Shape) (*Histogram, error) {
	r := codec.NewReader(data)
	if v := r.Byte(); v != formatVersion {
		r.Fail("version %d is not %d", v, formatVersion)
	}
	bounds, side := Box{r.Float(), r.Float(), r.Float(), r.Float()}, r.Len()
	if side*side > r.Left() {
		r.Fail("it ends before its cells")
		side = 0
	}
	h, err := New(bounds, side)
	if err != nil {
		r.Fail("%v", err)
	} else {
		h.read(r, shapeOf)
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("sthist: %w", err)
	}
	return h, nil
}

func (h *Histogram) read(r *codec.Reader, shapeOf func(id int) Shape) {
	h.counted, h.settled, h.tick = r.Uint(), r.Uint(), r.Int()
	h.nextSpot, h.nextCell, h.learning, h.mining = int(r.Int()), int(r.Int()), int(r.Int()), int(r.Int())
	for i := range h.cells {
		if r.Bool() {
			h.readCell(r, &h.cells[i])
		}
	}
	for id := range r.Len() {
		h.spots, h.hits = append(h.spots, spot{}), append(h.hits, 0)
		if r.Bool() {
			h.readSpot(r, id, shapeOf(id))
		}
	}
	if uint(h.nextSpot) >= uint(max(len(h.spots), 1)) || uint(h.nextCell) >= uint(len(h.cells)) {
		r.Fail("its turn is at a spot or cell that does not exist")
	}
	for i := range h.patches {
		if p := &h.patches[i]; p.wideArea > 0 {
			p.density = readUpTo(r, 1e18)
		}
	}
	for i := range h.cells {
		h.sumPatches(i)
	}
}

func (h *Histogram) readCell(r *codec.Reader, c *cell) {
	c.seenArea, c.seenDensity, c.seenAt = readUpTo(r, 1), readUpTo(r, 1e30), r.Int()
	if data := r.Bytes(); len(data) > 0 {
		c.miner = new(periodicity.Miner)
		if err := c.miner.UnmarshalBinary(data); err != nil {
			r.Fail("%v", err)
		}
		h.miners++
		h.periodic += int(min(c.period(), 1))
	}
}

func (h *Histogram) readSpot(r *codec.Reader, id int, shape Shape) {
	s := &h.spots[id]
	if s.shape = shape; shape == nil {
		r.Fail("spot %d has no shape", id)
	}
	s.stale, s.since, h.hits[id] = r.Bool(), h.counted-r.Uint(), uint32(r.Uint())
	if r.Bool() {
		var data [shareBytes]byte
		for i := range data {
			data[i] = r.Byte()
		}
		if err := s.share.UnmarshalBinary(data[:]); err != nil {
			r.Fail("%v", err)
		}
		if s.at, s.news, s.lump = h.tick-r.Int(), r.Bool(), float32(s.share.Value()); s.news {
			s.lump = float32(readUpTo(r, 1))
		}
	}
	next := uint64(0)
	for range r.Len() {
		skipped, uncovered := r.Uint(), r.Uint()
		if skipped >= uint64(len(h.patches))-next || uncovered >= whole {
			r.Fail("spot %d lies off the grid", id)
			return
		}
		s.pieces = append(s.pieces, piece{int32(next + skipped), int32(whole - uncovered)})
		next += skipped + 1
	}
	s.speck = totalCover(s.pieces) < whole
	h.light(s, 1)
}

func readUpTo(r *codec.Reader, most float64) float64 {
	v := r.Float()
	if !(v >= 0 && v <= most) {
		r.Fail("%v is not from 0 to %v", v, most)
	}
	return v
}

const shareBytes = 4 * (2*len(horizons) + 1)

// AppendBinary appends the share in a fixed number of bytes. It never fails.
func (s *Share) AppendBinary(dst []byte) ([]byte, error) {
	for i := range horizons {
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(s.means[i]))
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(s.misses[i]))
	}
	return binary.LittleEndian.AppendUint32(dst, math.Float32bits(s.seen)), nil
}

// UnmarshalBinary restores what AppendBinary wrote. On an error the share is unchanged.
func (s *Share) UnmarshalBinary(data []byte) error {
	if len(data) != shareBytes {
		return fmt.Errorf("a share takes %d bytes, not %d", shareBytes, len(data))
	}
	at := func(i int) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])) }
	loaded := Share{seen: at(2 * len(horizons))}
	for i := range horizons {
		loaded.means[i], loaded.misses[i] = at(2*i), at(2*i+1)
		if !(loaded.means[i] >= 0 && loaded.means[i] <= 1 && loaded.misses[i] >= 0 && loaded.seen >= 0) {
			return fmt.Errorf("a share of %v is out of range", loaded.means[i])
		}
	}
	*s = loaded
	return nil
}
