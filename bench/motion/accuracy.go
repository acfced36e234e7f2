package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"text/tabwriter"

	"github.com/gridlight-dev/gridlight/histograms/motion"
)

var variations = []workload{{200, 10, 50}, {1000, 10, 50}, {600, 0, 50}, {600, 20, 50}, {600, 10, 0}, {600, 10, 100}}

// accuracy varies each of the query's side, growth and length around the paper's standard workload.
func accuracy(out *tabwriter.Writer) error {
	fmt.Fprintln(out, "objects\tside\tgrowth\tlength\terror\tinterval holds\ttime-oblivious\tplaces only\tno histogram")
	for _, d := range []dataset{uniformPoints, clusteredPoints, roadPoints, clusteredRects, roadRects} {
		rng := rand.New(rand.NewPCG(*seed, 2))
		rects, err := d.generate(rng)
		if err != nil {
			return err
		}
		h := build(rects, motion.Options{Horizon: reach / 2})
		placesOnly := build(rects, motion.Options{Horizon: 1e-9})
		whole := build(rects, motion.Options{Buckets: 1})
		workloads := []workload{standard}
		if d == uniformPoints || d == roadPoints {
			workloads = append(workloads, variations...)
		}
		for _, w := range workloads {
			list := w.generate(rng, 0)
			truths := count(rects, list)
			fmt.Fprintf(out, "%s\t%g\t%g\t%g\t%.2f%%\t%.1f%%\t%.0f%%\t%.1f%%\t%.1f%%\n", d.name, w.side, w.growth, w.length,
				histogramError(h, list, truths), heldPercent(h, list, truths), obliviousError(whole, placesOnly, d, list, truths),
				histogramError(placesOnly, list, truths), histogramError(whole, list, truths))
		}
	}
	return nil
}

func histogramError(h *motion.Histogram, list []motion.Query, truths []float64) float64 {
	return errorPercent(truths, func(i int) float64 { return h.Estimate(list[i]).Count })
}

// obliviousError applies the older formula as the paper does: to the whole universe for uniform objects,
// and otherwise to each bucket of a histogram of places.
func obliviousError(whole, placesOnly *motion.Histogram, d dataset, list []motion.Query, truths []float64) float64 {
	h := placesOnly
	if d == uniformPoints {
		h = whole
	}
	return errorPercent(truths, func(i int) (sum float64) {
		for model, n := range h.Buckets() {
			sum += float64(n) * model.Oblivious(list[i])
		}
		return sum
	})
}

func heldPercent(h *motion.Histogram, list []motion.Query, truths []float64) float64 {
	held := 0.0
	for i, q := range list {
		if low, high := h.Estimate(q).Interval(); math.Floor(low) <= truths[i] && truths[i] <= math.Ceil(high) {
			held++
		}
	}
	return 100 * held / float64(len(list))
}
