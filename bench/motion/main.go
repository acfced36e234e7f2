// Command motion runs the experiments on prediction by velocity. Name one to run it alone:
//
//	go run ./bench/motion accuracy   the histogram's error, beside the time-oblivious formula
//	go run ./bench/motion decay      the same while objects keep changing velocity
//	go run ./bench/motion sql        the error of APPROX_COUNT … WHERE WILL_BE_INSIDE
//	go run ./bench/motion speed      the time of an estimate, beside that of the exact count
//	go run ./bench/motion warning    a five-minute warning against what real ships and buses then did
package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"text/tabwriter"
)

var (
	objects = flag.Int("objects", 1_000_000, "number of objects")
	queries = flag.Int("queries", 200, "queries in each workload")
	steps   = flag.Int("steps", 1000, "steps of the experiment on decay")
	data    = flag.String("data", "../shared/data", "folder of the real data sets")
	seed    = flag.Uint64("seed", 1, "seed of the objects and the queries")
)

var experiments = []struct {
	name string
	run  func(out *tabwriter.Writer) error
}{
	{"accuracy", accuracy},
	{"decay", decay},
	{"sql", throughSQL},
	{"speed", speed},
	{"warning", warning},
}

func main() {
	flag.Parse()
	ran := 0
	for _, e := range experiments {
		if flag.NArg() > 0 && !slices.Contains(flag.Args(), e.name) {
			continue
		}
		ran++
		fmt.Printf("== %s\n", e.name)
		out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		err := e.run(out)
		if flushErr := out.Flush(); err == nil {
			err = flushErr
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "motion:", err)
			os.Exit(1)
		}
	}
	if ran < flag.NArg() {
		fmt.Fprintln(os.Stderr, "motion: flags come first, then any of accuracy, decay, sql, speed and warning")
		os.Exit(2)
	}
}
