package synopsis

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridlight-dev/gridlight/histograms/amh"
	"github.com/gridlight-dev/gridlight/histograms/history"
)

// world holds the true places of objects, and tells its synopses of each change.
type world struct {
	t        testing.TB
	rng      *rand.Rand
	places   []*Point
	synopses []*Synopsis
	pages    []*history.Memory
}

func newWorld(t testing.TB, configs ...Config) *world {
	w := &world{t: t, rng: rand.New(rand.NewPCG(1, 2))}
	for i, cfg := range configs {
		w.pages = append(w.pages, new(history.Memory))
		s, err := New(cfg, w.pages[i], w.objects)
		if err != nil {
			t.Fatal(err)
		}
		w.synopses = append(w.synopses, s)
	}
	return w
}

func (w *world) objects(yield func(uint32, Point) bool) {
	for i, p := range w.places {
		if p != nil && !yield(uint32(i), *p) {
			return
		}
	}
}

func (w *world) move(object int, p *Point) {
	for object >= len(w.places) {
		w.places = append(w.places, nil)
	}
	w.places[object] = p
	for _, s := range w.synopses {
		if p == nil {
			s.Remove(uint32(object))
		} else {
			s.Move(uint32(object), *p)
		}
	}
}

// scatter puts objects from first up to end in a bell around (x, y).
func (w *world) scatter(first, end int, x, y, spread float64) {
	for i := first; i < end; i++ {
		w.move(i, &Point{x + spread*w.rng.NormFloat64(), y + spread*w.rng.NormFloat64()})
	}
}

func (w *world) tick(now int64) {
	for _, s := range w.synopses {
		s.Tick(now)
	}
}

func (w *world) count(r Rectangle) (n float64) {
	for _, p := range w.objects {
		if r.Contains(p) {
			n++
		}
	}
	return n
}

func (w *world) at(s *Synopsis, t int64, r Rectangle) Estimate {
	w.t.Helper()
	counts, err := s.Past().At(t, NewShapes(r))
	if err != nil {
		w.t.Fatal(err)
	}
	return counts[0]
}

// errorAround gives the error of squares near (x, y) at the latest tick, as a share of their counts.
func (w *world) errorAround(x, y, spread float64) float64 {
	w.t.Helper()
	var missed, total float64
	for range 50 {
		west, south := x+spread*(w.rng.Float64()*2-1.5), y+spread*(w.rng.Float64()*2-1.5)
		r := Rectangle{west, south, west + spread, south + spread}
		e, truth := w.at(w.synopses[0], w.synopses[0].last, r), w.count(r)
		if truth < e.Least || truth > e.Most {
			w.t.Fatalf("%v holds %v, which is outside %+v", r, truth, e)
		}
		missed, total = missed+math.Abs(e.Count-truth), total+truth
	}
	return missed / total
}

func TestASmallFleetIsExactAtEveryTickAndOnAverage(t *testing.T) {
	w := newWorld(t, Config{}, Config{Index: history.RTree})
	areas := []Rectangle{{0, 0, 5, 5}, {3, 2, 9, 4}, {-1, -1, 0, 20}}
	var truth [400][3]float64
	for now := range truth {
		for range now % 5 * 20 {
			p := &Point{float64(w.rng.IntN(10)), 10 * w.rng.Float64()}
			if w.rng.IntN(5) == 0 {
				p = nil
			}
			w.move(w.rng.IntN(200), p)
		}
		w.tick(int64(10 * now))
		for i, r := range areas {
			truth[now][i] = w.count(r)
		}
	}
	w.scatter(0, 50, 0, 0, 1) // after the last tick
	shapes := NewShapes(areas[0], areas[1], areas[2])
	for _, s := range w.synopses {
		if got, want := s.Present().Count(shapes)[0].Count, w.count(areas[0]); got != want {
			t.Errorf("now: got %v, want %v", got, want)
		}
		for first := range truth {
			last := min(first+first%3*17, len(truth)-1)
			counts, err := s.Snapshot().Mean(int64(10*first), int64(10*last+9), 10, shapes)
			for i, got := range counts {
				want := 0.0
				for _, tick := range truth[first : last+1] {
					want += tick[i] / float64(last+1-first)
				}
				if err != nil || math.Abs(got.Count-want) > 1e-9 || got.Variance != 0 {
					t.Fatalf("%v, ticks %d to %d: got %+v, %v; want %v", areas[i], first, last, got, err, want)
				}
			}
		}
	}
}

func TestSheetsFollowTheFleet(t *testing.T) {
	for _, cfg := range []Config{{}, {Bounds: history.Box{West: -4, South: -4, East: 4, North: 4}}, {Errors: amh.Bounds{SumRelative: 0.5}}} {
		w, now := newWorld(t, cfg), int64(0)
		check := func(what string, x, y, spread, most float64) {
			t.Helper()
			now++
			w.tick(now)
			if got := w.errorAround(x, y, spread); !(got <= most) {
				t.Errorf("%+v, %s: the error is %.3f, want at most %v", cfg, what, got, most)
			}
			if buckets, _ := w.synopses[0].Size(); buckets > DefaultBuckets && cfg.Errors == (amh.Bounds{}) {
				t.Errorf("%+v, %s: %d buckets", cfg, what, buckets)
			}
		}
		w.scatter(0, 5000, 0, 0, 1)
		check("one city", 0, 0, 1, 0.02)
		w.scatter(0, 30, 9000, 0, 1)
		check("a few strays", 9000, 0, 1, 0)
		w.scatter(0, 2500, 9000, 0, 1)
		check("a second city", 9000, 0, 1, 0.03)
		check("and the first", 0, 0, 1, 0.03)
		w.scatter(2500, 5000, 1.5, 1, 0.5)
		check("a jump within a sheet", 1.5, 1, 0.5, 0.04)
		w.scatter(0, 5000, 0, 0, 20_000)
		check("spread out", 0, 0, 20_000, 0.02)
		w.scatter(0, 5000, 500, 500, 10)
		check("gathered again", 500, 500, 10, 0.02)
		for i := 100; i < 5000; i++ {
			w.move(i, nil)
		}
		check("few again", 500, 500, 10, 0)
		if got := w.at(w.synopses[0], 1, Rectangle{-9, -9, 9, 9}).Count; got != 5000 {
			t.Errorf("%+v: the first tick now has %v objects", cfg, got)
		}
	}
}

func TestAFleetAboveTheBudgetIsExactWhileItReportsSeldom(t *testing.T) {
	w, now := newWorld(t, Config{Buckets: 50}), int64(0)
	w.scatter(0, 130, 0, 0, 1)
	for _, c := range []struct{ moves, sheets int }{{20, 0}, {130, 1}, {20, 0}} {
		for range 60 {
			w.scatter(0, c.moves, 0, 0, 1)
			now++
			w.tick(now)
		}
		if _, sheets := w.synopses[0].Size(); min(sheets, 1) != c.sheets || (w.errorAround(0, 0, 1) > 0) != (sheets > 0) {
			t.Errorf("%d moves a tick: %d sheets and an error of %v", c.moves, sheets, w.errorAround(0, 0, 1))
		}
	}
}

func TestNoObjectIsLostAtAnyScale(t *testing.T) {
	w := newWorld(t, Config{Buckets: 40})
	for now, spread := range []float64{0, 1e-300, 1, 1e100, 1e307, 0, 1e-12} {
		w.scatter(0, 300, 7, -7, spread)
		w.tick(int64(now))
		if got := w.at(w.synopses[0], int64(now), Rectangle(history.Everywhere)).Count; got != 300 {
			t.Errorf("with a spread of %g there are %v objects", spread, got)
		}
	}
}

func TestRetentionBoundsThePages(t *testing.T) {
	w := newWorld(t, Config{Retention: 100}, Config{})
	for now := range int64(600) {
		w.scatter(1, 100, 0, 0, 1)
		w.tick(now)
	}
	r := Rectangle{0, 0, 1, 1}
	if first, _ := w.synopses[0].First(); first != 499 || w.at(w.synopses[0], first, r) != w.at(w.synopses[1], first, r) {
		t.Errorf("the oldest kept time is %d, want 499 with its count unchanged", first)
	}
	if kept, all := w.pages[0].Size(), w.pages[1].Size(); kept > all/5 {
		t.Errorf("%d of %d bytes are kept", kept, all)
	}
	if w.tick(1e18); w.pages[0].Size() != 0 || w.at(w.synopses[0], 1e18-50, r).Count != w.count(r) {
		t.Errorf("after a jump, %d bytes are kept and the count is %v", w.pages[0].Size(), w.at(w.synopses[0], 1e18-50, r))
	}
}

func TestLoadingAndAskingChangeNothing(t *testing.T) {
	cfg := Config{Buckets: 60, Side: 40, Retention: 50}
	w, r := newWorld(t, cfg, cfg), Rectangle{-1, -1, 0.7, 0.3}
	var answers []Estimate
	for now := range int64(80) {
		w.scatter(0, 20+int(now%20)*30, float64(now/10%2*100), 0, 1)
		for i := range int(now%16/15) * 590 {
			w.move(i+10, nil)
		}
		if now == 60 {
			cfg.Side = 30
			if w.synopses[0].Configure(cfg) != nil || w.synopses[1].Configure(cfg) != nil {
				t.Fatal("the new settings were refused")
			}
		}
		twin, err := Load(w.synopses[1].Save(nil), cfg, w.pages[1], w.objects)
		if w.synopses[1] = twin; err != nil {
			t.Fatal(err)
		}
		twin.Present().Count(NewShapes(r))
		if w.tick(now); !bytes.Equal(w.synopses[0].Save(nil), twin.Save(nil)) {
			t.Fatalf("they part at tick %d", now)
		}
		answers = append(answers, w.at(twin, now, r))
		if then := max(now-40, 0); w.at(twin, then, r) != answers[then] {
			t.Fatalf("tick %d gave %v, and now gives %v", then, answers[then], w.at(twin, then, r))
		}
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	cfg := Config{Buckets: 7, Side: 8}
	w := newWorld(t, cfg)
	w.scatter(0, 30, 0, 0, 1)
	w.tick(1)
	w.scatter(0, 2, 50, 0, 1)
	saved := w.synopses[0].Save(nil)
	for i := range saved {
		if _, err := Load(saved[:i], cfg, w.pages[0], w.objects); err == nil {
			t.Fatalf("loaded the first %d of %d bytes", i, len(saved))
		}
		damaged := slices.Clone(saved)
		damaged[i] ^= 0x15
		if s, err := Load(damaged, cfg, new(history.Memory), w.objects); err == nil {
			s.Remove(0)
			s.Move(5, Point{})
			s.Tick(2)
		}
	}
}

func BenchmarkMove(b *testing.B) {
	w := newWorld(b, Config{})
	w.scatter(0, 100_000, 0, 0, 8000)
	w.tick(0)
	s, step := w.synopses[0], 35.0
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		object := i % len(w.places)
		p := w.places[object]
		p.X, p.Y = p.X+step, p.Y+step
		if s.Move(uint32(object), *p); object == len(w.places)-1 {
			s.Tick(int64(i))
			step = -step
		}
	}
}

func Example() {
	places := []Point{{1, 1}, {2, 2}, {8, 8}}
	s, _ := New(Config{}, new(history.Memory), func(yield func(uint32, Point) bool) {
		for i := 0; i < len(places) && yield(uint32(i), places[i]); i++ {
		}
	})
	for i, p := range places {
		s.Move(uint32(i), p)
	}
	s.Tick(10)
	places[0] = Point{9, 9}
	s.Move(0, places[0])
	s.Tick(20)

	mean, _ := s.Past().Mean(10, 20, 10, NewShapes(Rectangle{West: 0, South: 0, East: 5, North: 5}))
	fmt.Println(mean[0].Count)
	// Output: 1.5
}
