package main

import (
	"fmt"
	"io"
	"time"

	"github.com/gridlight-dev/gridlight/histograms/forecast"
	"github.com/gridlight-dev/gridlight/histograms/history"
	"github.com/gridlight-dev/gridlight/histograms/synopsis"
	"github.com/gridlight-dev/gridlight/internal/traffic"
)

var (
	methods  = []forecast.Method{forecast.Smoothing, forecast.Seasonal, forecast.Auto}
	horizons = []time.Duration{5 * time.Minute, time.Hour, 3 * time.Hour}
)

const forecastHeader = "horizon\tsmoothing\tseasonal\tauto\tauto/smoothing\tauto/best\tintervals held\n"

// printForecasts prints the scores of the methods, in their order.
func printForecasts(out io.Writer, horizon time.Duration, s []score) {
	smoothing, seasonal, auto := s[0].overall(), s[1].overall(), s[2].overall()
	fmt.Fprintf(out, "%v\t%s\t%s\t%s\t%.2f\t%.3f\t%s, %s, %s\n", horizon, percent(smoothing), percent(seasonal), percent(auto),
		auto/smoothing, auto/min(smoothing, seasonal), s[0].coverage(), s[1].coverage(), s[2].coverage())
}

// forecasts scores the second of two weeks, over 25 districts that tile the city.
func forecasts(out io.Writer) error {
	fmt.Fprint(out, "traffic\t", forecastHeader)
	for _, c := range []struct {
		name string
		cfg  traffic.Config
	}{
		{"roads, rush hours", traffic.Config{Kind: traffic.Roads, Rush: true}},
		{"clustered, rush hours", traffic.Config{Kind: traffic.Clustered, Rush: true}},
		{"clustered, no rhythm", traffic.Config{Kind: traffic.Clustered}},
	} {
		c.cfg.Objects, c.cfg.Interval = scaled(2000), 5*time.Minute
		if err := forecastRun(out, c.name, c.cfg); err != nil {
			return err
		}
	}
	return nil
}

// districts is two weeks of true and of recorded counts, by district and then by report.
type districts struct {
	first, step     int64
	truth, recorded [][]float64
}

func recordDistricts(cfg traffic.Config) (*districts, error) {
	const across, width = 5, side / 5
	f, err := newFleet(cfg)
	if err != nil {
		return nil, err
	}
	s, err := synopsis.New(synopsis.Config{}, new(history.Memory), f.objects)
	if err != nil {
		return nil, err
	}
	var areas []synopsis.Shape
	for i := range across * across {
		x, y := float64(i%across*width), float64(i/across*width)
		areas = append(areas, synopsis.Rectangle{West: x, South: y, East: x + width, North: y + width})
	}
	shapes := synopsis.NewShapes(areas...)
	d := &districts{f.Time(), int64(cfg.Interval), make([][]float64, len(areas)), make([][]float64, len(areas))}
	for range 14 * 24 * time.Hour / cfg.Interval {
		f.record(s, f.step())
		for i, e := range s.Present().Count(shapes) {
			d.truth[i], d.recorded[i] = append(d.truth[i], f.count(areas[i].(synopsis.Rectangle))), append(d.recorded[i], e.Count)
		}
	}
	return d, nil
}

func forecastRun(out io.Writer, name string, cfg traffic.Config) error {
	d, err := recordDistricts(cfg)
	if err != nil {
		return err
	}
	for _, horizon := range horizons {
		scores, ahead := make([]score, len(methods)), int(horizon/cfg.Interval)
		for i, recorded := range d.recorded {
			var f forecast.Forecaster
			series := forecast.Series{First: d.first, Tick: tick, At: func(t int64) float64 { return recorded[(t-d.first)/d.step] }}
			for report := len(recorded) / 2; report+ahead < len(recorded); report += 5 {
				series.Now = d.first + int64(report)*d.step
				for m, method := range methods {
					p, truth := f.Predict(series, method, int64(horizon)), d.truth[i][report+ahead]
					scores[m].add(p.Value, truth)
					scores[m].addInterval(p.Value-p.Reach, p.Value+p.Reach, truth)
				}
			}
		}
		fmt.Fprint(out, name, "\t")
		printForecasts(out, horizon, scores)
	}
	return nil
}
