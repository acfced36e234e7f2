package history

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var testGrids = []*Grid{nil, nil, {X: -5, Y: 3, Width: 0.5, Height: 0.25}, {X: 20, Y: 20, Width: 1, Height: 1}}

// randomBuckets gives buckets in order of death, a hundred a tick on average. A few live long.
func randomBuckets(rng *rand.Rand, count int) []Bucket {
	buckets, now := make([]Bucket, count), int64(-500)
	for i := range buckets {
		if rng.IntN(100) == 0 {
			now += 10
		}
		b := Bucket{From: now - 10*(1+rng.Int64N(3)), To: now, Grid: testGrids[rng.IntN(4)], Count: 1 + rng.Uint32N(3)}
		if rng.IntN(3000) == 0 {
			b.From -= rng.Int64N(1000)
		}
		if b.X, b.Y = 100*rng.Float64(), float64(rng.IntN(1e8))/Micro; i%2 == 0 {
			b.X = math.Round(b.X)
		}
		if b.Grid != nil {
			b.X, b.Y, b.Spread = 0, 0, Spread(rng.IntN(256))
			b.Column, b.Row, b.Columns, b.Rows = uint16(rng.IntN(200)), uint16(rng.IntN(200)), uint16(1+rng.IntN(9)), uint16(1+rng.IntN(9))
		}
		buckets[i] = b
	}
	return buckets
}

// digest sums up a set of buckets in a way that ignores their order.
type digest struct{ count, sum uint64 }

func (d *digest) add(b *Bucket) {
	box := b.Box()
	h := uint64(b.From)*31 + uint64(b.To)*977 + uint64(b.Count)<<20 + uint64(b.Spread)<<40
	for _, v := range []float64{box.West, box.South, box.East, box.North} {
		h = (h ^ math.Float64bits(v) ^ h>>29) * 0x9e3779b97f4a7c15
	}
	d.count, d.sum = d.count+1, d.sum+h
}

func checkSearches(t *testing.T, rng *rand.Rand, s *Snapshot, all []Bucket, from int64) {
	t.Helper()
	found := uint64(0)
	for range 30 {
		first := from + rng.Int64N(all[len(all)-1].To-from)
		last, x, y := first+rng.Int64N(3)*rng.Int64N(100), 100*rng.Float64(), 100*rng.Float64()
		area := Box{x - 20, y - 20, x + 20, y + 20}
		var got, want digest
		for i := range all {
			if b := &all[i]; b.From <= last && first < b.To && area.Meets(b.Box()) {
				want.add(b)
			}
		}
		if err := s.Search(first, last, area, got.add); err != nil || got != want {
			t.Fatalf("%d to %d in %v: got %v, %v; want %v", first, last, area, got, err, want)
		}
		found += got.count
	}
	if found == 0 {
		t.Fatal("no search found anything")
	}
}

func TestSearchEqualsAScan(t *testing.T) {
	for _, kind := range []Kind{BTree, RTree} {
		rng, pages := rand.New(rand.NewPCG(1, uint64(kind))), new(Memory)
		all, x := randomBuckets(rng, 75_000), New(kind, pages)
		var early *Snapshot
		for i, b := range all {
			switch x.Add(b); i {
			case 40_000:
				early = x.Snapshot()
			case 50_001:
				var err error
				if x, err = Load(x.Save(nil), pages); err != nil {
					t.Fatal(err)
				}
			case 70_000:
				x.SetKind(1 - kind)
			}
		}
		checkSearches(t, rng, early, all[:40_001], -600)
		checkSearches(t, rng, x.Snapshot(), all, -600)

		full := pages.Size()
		for _, i := range []int{20_000, 60_000} {
			x.Forget(all[i].To)
			checkSearches(t, rng, x.Snapshot(), all, all[i].To)
		}
		if pages.Size() > full*3/10 {
			t.Errorf("kind %d keeps %d of %d bytes for a fifth of the time", kind, pages.Size(), full)
		}
		if x.Forget(math.MaxInt64); pages.Size() != 0 {
			t.Errorf("kind %d keeps %d bytes for no time", kind, pages.Size())
		}
	}
}

type countedPages struct {
	Memory
	reads int
}

func (p *countedPages) Read(address uint64) ([]byte, error) {
	p.reads++
	return p.Memory.Read(address)
}

func TestTheRTreePrunesByPlace(t *testing.T) {
	var reads [2]int
	for kind := range reads {
		pages := new(countedPages)
		x := New(Kind(kind), pages)
		for _, b := range randomBuckets(rand.New(rand.NewPCG(2, 2)), 20_000) {
			x.Add(b)
		}
		if err := x.Search(-500, 1000, Box{10, 10, 11, 11}, func(*Bucket) {}); err != nil {
			t.Fatal(err)
		}
		reads[kind] = pages.reads
	}
	if 3*reads[RTree] > reads[BTree] {
		t.Errorf("the R-tree read %d pages, and the B-tree %d", reads[RTree], reads[BTree])
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	pages := new(Memory)
	x := New(BTree, pages)
	for _, b := range randomBuckets(rand.New(rand.NewPCG(3, 3)), leafBuckets+20) {
		x.Add(b)
	}
	saved := x.Save(nil)
	for i := range saved {
		if _, err := Load(saved[:i], pages); err == nil {
			t.Fatalf("loaded the first %d of %d bytes", i, len(saved))
		}
		damaged := slices.Clone(saved)
		damaged[i] ^= 0x55
		if x, err := Load(damaged, pages); err == nil {
			_ = x.Search(math.MinInt64, math.MaxInt64, Everywhere, func(*Bucket) {})
		}
	}
	pages.pages[0] = pages.pages[0][:1000]
	if err := x.Search(math.MinInt64, math.MaxInt64, Everywhere, func(*Bucket) {}); err == nil {
		t.Error("half a page was read without an error")
	}
}

func TestSpreadKeepsItsSize(t *testing.T) {
	for v := 0.0; v < 3e9; v = v*1.1 + 0.01 {
		if got := NewSpread(v).Variance(); math.Abs(got-v) > 0.063*(v+1) {
			t.Fatalf("%v came back as %v", v, got)
		}
	}
}

func Example() {
	x := New(BTree, new(Memory))
	x.Add(Bucket{From: 0, To: 10, X: 1, Y: 1, Count: 3})
	x.Add(Bucket{From: 10, To: 30, X: 2, Y: 1, Count: 4})
	err := x.Search(20, 20, Everywhere, func(b *Bucket) { fmt.Println(b.Count, "at", b.X, b.Y) })
	fmt.Println(err)
	// Output:
	// 4 at 2 1
	// <nil>
}
