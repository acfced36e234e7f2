// Command optimizer measures adaptive plans in the engine: their gain over fixed ones, in phases that
// punish each order and on a real day of buses, and what feedback, mining and planning cost.
package main

import (
	"flag"
	"fmt"
	"os"
	"text/tabwriter"
)

type settings struct {
	queries, objects, ticks  int
	fenceObjects, fenceTicks int
	repeat                   int
	buses                    string
}

func main() {
	var s settings
	only := flag.String("only", "", "run one part: phases, buses or overhead")
	flag.IntVar(&s.queries, "queries", 2000, "queries in the phases and on the buses")
	flag.IntVar(&s.objects, "objects", 10_000, "objects in the phases")
	flag.IntVar(&s.ticks, "ticks", 30, "ticks in each of the four phases")
	flag.IntVar(&s.fenceObjects, "fence-objects", 100_000, "objects in the fence workload")
	flag.IntVar(&s.fenceTicks, "fence-ticks", 20, "ticks of the fence workload")
	flag.IntVar(&s.repeat, "repeat", 3, "runs of each contender; each message counts at its quickest")
	flag.StringVar(&s.buses, "buses", "../shared/data/bus-capmetro", "folder of CapMetro's daily files")
	flag.Parse()

	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, part := range []struct {
		name string
		run  func(*tabwriter.Writer, settings) error
	}{{"phases", phases}, {"buses", buses}, {"overhead", overhead}} {
		if *only != "" && *only != part.name {
			continue
		}
		err := part.run(out, s)
		out.Flush()
		if err != nil {
			fmt.Fprintln(os.Stderr, "optimizer:", err)
			os.Exit(1)
		}
	}
}
