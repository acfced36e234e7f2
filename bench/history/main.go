// Command history runs the experiments on past and future counts. Name one to run it alone:
//
//	go run ./bench/history amh        AMH in its paper's setting, beside MinSkew
//	go run ./bench/history bounds     AMH* in its paper's setting
//	go run ./bench/history indexes    the packed B-tree beside the 3D R-tree
//	go run ./bench/history fleets     past counts, intervals and bytes, for fleets of many sizes and shapes
//	go run ./bench/history buses      past counts of real buses, through SQL
//	go run ./bench/history forecast   the methods and their intervals, on two weeks of rush hours, through SQL
//	go run ./bench/history timetable  the same on real buses
//	go run ./bench/history cost       what history takes from the fence workload, in time and bytes
//	go run ./bench/history age        an instant of 3 and of 30 days of 50,000 objects, in the index (writes 1 GB)
//	go run ./bench/history month      the same for a small fleet through SQL, and a long question beside live work
package main

import (
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"text/tabwriter"
)

var (
	seed  = flag.Uint64("seed", 1, "seed of the traffic and the queries")
	scale = flag.Float64("scale", 1, "share of each experiment's length to run")
)

type experiment struct {
	name string
	run  func(out io.Writer) error
}

var experiments = []experiment{
	{"amh", amhPaper},
	{"bounds", boundsPaper},
	{"indexes", indexes},
	{"fleets", fleets},
	{"buses", buses},
	{"forecast", forecasts},
	{"timetable", busForecasts},
	{"cost", cost},
	{"age", age},
	{"month", month},
}

func main() {
	flag.Parse()
	chosen := experiments
	if flag.NArg() > 0 {
		chosen = slices.DeleteFunc(slices.Clone(chosen), func(e experiment) bool { return !slices.Contains(flag.Args(), e.name) })
	}
	if len(chosen) < flag.NArg() {
		fmt.Fprintln(os.Stderr, "history: flags come first, then experiments; `go doc ./bench/history` lists them")
		os.Exit(2)
	}
	for _, e := range chosen {
		fmt.Println("==", e.name)
		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		err := e.run(table)
		_ = table.Flush()
		if err != nil {
			fmt.Fprintln(os.Stderr, "history:", err)
			os.Exit(1)
		}
	}
}

func scaled(n int) int { return max(int(float64(n)**scale), 1) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// score compares estimates with the truth.
type score struct {
	missed, truth   float64
	relative, worst float64 // over the answers whose truth is not zero
	answers, filled int
	doubts, held    int // intervals that have a width, and those of them that held
	wrongCertain    int // intervals with none that did not hold
}

func (s *score) add(estimate, truth float64) {
	miss := math.Abs(estimate - truth)
	s.answers++
	s.missed += miss
	s.truth += truth
	if truth > 0 {
		s.filled++
		s.relative += miss / truth
		s.worst = max(s.worst, miss/truth)
	}
}

func (s *score) addInterval(low, high, truth float64) {
	const rounding = 1e-6
	holds := low-rounding <= truth && truth <= high+rounding
	switch {
	case high-low > rounding && holds:
		s.held++
		s.doubts++
	case high-low > rounding:
		s.doubts++
	case !holds:
		s.wrongCertain++
	}
}

// overall is the sum of the errors over the sum of the truths.
func (s *score) overall() float64 { return s.missed / s.truth }

// mean is the papers' measure: the mean of each error over its truth.
func (s *score) mean() float64 { return s.relative / float64(s.filled) }

// coverage leaves out the answers that were certain and right, which would flatter it.
func (s *score) coverage() string {
	if s.doubts+s.wrongCertain == 0 {
		return "all exact"
	}
	return percent(float64(s.held) / float64(s.doubts+s.wrongCertain))
}
