package periodicity

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/gridlight-dev/gridlight/internal/codec"
)

const formatVersion = 1

// AppendBinary appends all that the miner knows. It never fails.
func (m *Miner) AppendBinary(dst []byte) ([]byte, error) {
	w := codec.Writer{Buf: dst}
	w.Byte(formatVersion)
	var buf [ringBins]float32
	for i := range m.rings {
		r := &m.rings[i]
		writeFloats(&w, r.inOrder(buf[:0]))
		w.Int(r.open)
		w.Float(r.sum)
		w.Uint(uint64(r.count))
		w.Uint(uint64(r.fresh))
		w.Bool(r.found != nil)
		if p := r.found; p != nil {
			w.Int(p.period)
			w.Float(p.explained)
			w.Float(p.noise)
			writeFloats(&w, p.slots)
		}
	}
	return w.Buf, nil
}

// UnmarshalBinary restores what AppendBinary wrote. On an error the miner is unchanged.
func (m *Miner) UnmarshalBinary(data []byte) error {
	in := codec.NewReader(data)
	if v := in.Byte(); v != formatVersion {
		in.Fail("version %d is not %d", v, formatVersion)
	}
	var loaded Miner
	for i := range loaded.rings {
		r := &loaded.rings[i]
		r.bins = readFloats(in, ringBins)
		r.open, r.sum, r.count, r.fresh = in.Int(), in.Float(), int(in.Uint()&math.MaxInt32), int(in.Uint()&math.MaxInt32)
		if in.Bool() {
			r.found = readPattern(in)
		}
	}
	if err := in.Err(); err != nil {
		return fmt.Errorf("periodicity: %w", err)
	}
	loaded.choose()
	*m = loaded
	return nil
}

func readPattern(in *codec.Reader) *pattern {
	p := &pattern{period: in.Int(), explained: in.Float(), noise: in.Float(), slots: readFloats(in, maxSlots)}
	if p.period < 2 || p.period > 2*MaxPeriod || len(p.slots) == 0 {
		in.Fail("a pattern has a period of %d and %d slots", p.period, len(p.slots))
	}
	for _, v := range p.slots {
		if !(math.Abs(float64(v)) <= 2*maxValue) {
			in.Fail("a pattern holds %v", v)
		}
	}
	return p
}

func writeFloats(w *codec.Writer, values []float32) {
	w.Len(4 * len(values))
	for _, v := range values {
		w.Buf = binary.LittleEndian.AppendUint32(w.Buf, math.Float32bits(v))
	}
}

func readFloats(in *codec.Reader, most int) []float32 {
	data := in.Bytes()
	if len(data)%4 != 0 || len(data) > 4*most {
		in.Fail("a run of numbers is %d bytes long", len(data))
		return nil
	}
	values := make([]float32, len(data)/4)
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
	return values
}
