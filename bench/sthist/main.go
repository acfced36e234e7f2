// Command sthist measures the ST-Histogram against the paper's literal method: the error for
// running queries and for new ones, on generated roads and on real buses, and what shading adds.
package main

import (
	"flag"
	"fmt"
	"os"
	"text/tabwriter"
)

// side is the paper's grid.
const side = 10

type settings struct {
	objects, ticks, seeds int
	rushObjects, days     int
	buses                 string
}

func main() {
	var s settings
	only := flag.String("only", "", "run one part: roads, buses or shading")
	flag.IntVar(&s.objects, "objects", 5000, "objects on the roads")
	flag.IntVar(&s.ticks, "ticks", 200, "ticks scored on the roads")
	flag.IntVar(&s.seeds, "seeds", 5, "cities and layouts of queries to average over")
	flag.IntVar(&s.rushObjects, "rush-objects", 2000, "objects in the shading experiment")
	flag.IntVar(&s.days, "days", 4, "days watched before the queries are dropped")
	flag.StringVar(&s.buses, "buses", "../shared/data/bus-capmetro", "folder of CapMetro's daily files")
	flag.Parse()

	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, part := range []struct {
		name string
		run  func(*tabwriter.Writer, settings) error
	}{{"roads", onRoads}, {"shading", shading}, {"buses", onBuses}} {
		if *only != "" && *only != part.name {
			continue
		}
		err := part.run(out, s)
		out.Flush()
		if err != nil {
			fmt.Fprintln(os.Stderr, "sthist:", err)
			os.Exit(1)
		}
	}
}
