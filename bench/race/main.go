// Race times the gridlight binary from a NATS publisher to a NATS subscriber and, given the path of a
// tile38-server, Tile38 on the same work. It fails unless each delivers exactly the events that brute force expects.
//
//	go run ./bench/race [-tile38 PATH] [PART...]
//
// With no PART it runs them all. docs/performance.md has the method and the figures.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
)

// race is what all parts share.
type race struct {
	ctx               context.Context
	gridlight, tile38 string // the programs
	data              string
	dir               string  // for data folders
	scale             float64 // of the number of positions
	profiles          string
}

type part struct {
	name, about string
	run         func(*race) error
}

var parts = []part{
	{"fences", "10,000 fences in one set, in three encodings", (*race).fences},
	{"latency", "from a position to its result, idle and at half the top rate", (*race).latency},
	{"queries", "windows, moving circles and a self-join, beside the fence job", (*race).queries},
	{"overhead", "the fence job without history, and without feedback", (*race).overhead},
	{"shapes", "separate queries, large polygons, overlapping circles, distant cities", (*race).shapes},
	{"scale", "a million objects and a million fences", (*race).millions},
	{"churn", "memory over 20 million positions whose ids keep changing", (*race).churn},
	{"csv", "gridlight run on a CSV file of 10 million rows", (*race).csv},
}

func main() {
	r := &race{}
	flag.StringVar(&r.tile38, "tile38", "", "the path of a tile38-server to race against")
	flag.StringVar(&r.gridlight, "gridlight", "", "the path of the gridlight to time; by default this checkout is built")
	flag.StringVar(&r.data, "data", "../shared/data", "the folder of the public polygons")
	flag.Float64Var(&r.scale, "scale", 1, "multiplies the number of timed positions")
	flag.StringVar(&r.profiles, "profiles", "", "a folder for CPU profiles of gridlight")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./bench/race [flags] [PART...]")
		for _, p := range parts {
			fmt.Fprintf(os.Stderr, "  %-9s %s\n", p.name, p.about)
		}
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := r.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "race:", err)
		os.Exit(1)
	}
}

func (r *race) run(chosen []string) (err error) {
	for _, name := range chosen {
		if !slices.ContainsFunc(parts, func(p part) bool { return p.name == name }) {
			return fmt.Errorf("there is no part %q; -help lists them", name)
		}
	}
	var stop func()
	r.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if r.dir, err = os.MkdirTemp("", "gridlight-race-"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)
	if r.gridlight == "" {
		r.gridlight = filepath.Join(r.dir, "gridlight")
		if out, err := exec.Command("go", "build", "-o", r.gridlight, "github.com/gridlight-dev/gridlight/cmd/gridlight").CombinedOutput(); err != nil {
			return fmt.Errorf("building gridlight: %w\n%s", err, out)
		}
	}
	for _, p := range parts {
		if len(chosen) == 0 || slices.Contains(chosen, p.name) {
			fmt.Printf("\n%s: %s\n%s\n", p.name, p.about, strings.Repeat("-", len(p.name)+2+len(p.about)))
			if err := p.run(r); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	return nil
}

func (r *race) scaled(positions int) int { return max(int(float64(positions)*r.scale), 1000) }
