package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"

	"github.com/gridlight-dev/gridlight/internal/codec"
)

var sample = &Checkpoint{LogID: "log", LogSeq: 300, Results: 1 << 40, State: []byte("the state")}

func fileOf(c *Checkpoint) []byte { return slices.Concat(c.encode()...) }

func TestAnyCutOrFlippedBitIsDamage(t *testing.T) {
	file := fileOf(sample)
	if c, err := decode(file); err != nil || !reflect.DeepEqual(c, sample) {
		t.Fatalf("got %v, %v", c, err)
	}
	for bit := range 8 * len(file) {
		flipped := bytes.Clone(file)
		flipped[bit/8] ^= 1 << (bit % 8)
		for _, damaged := range [][]byte{flipped, file[:bit/8]} {
			if _, err := decode(damaged); !errors.Is(err, codec.ErrDamaged) {
				t.Fatalf("%q gives %v", damaged, err)
			}
		}
	}
}

func FuzzCheckpointFile(f *testing.F) {
	file := fileOf(sample)
	f.Add(file[:len(file)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		// With the right checksum, the input reaches the fields.
		c, err := decode(binary.LittleEndian.AppendUint32(bytes.Clone(body), crc32.Checksum(body, castagnoli)))
		if err != nil {
			return
		}
		if again, err := decode(fileOf(c)); err != nil || !reflect.DeepEqual(again, c) {
			t.Fatalf("read %v, then %v, %v", c, again, err)
		}
	})
}
