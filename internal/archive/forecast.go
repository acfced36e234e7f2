package archive

import (
	"cmp"
	"math"
	"slices"

	"github.com/gridlight-dev/gridlight/histograms/forecast"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/limit"
)

// ByMotion is the method that follows each object's velocity.
const ByMotion forecast.Method = "motion"

var maxForecastGroups = limit.Limit{Name: "max_forecast_regions", Max: 2000, Unit: "regions in one forecast"}

// Outlook says how to forecast.
type Outlook struct {
	Method forecast.Method
	// Motion is what velocities predict. Without it, Auto leaves them out.
	Motion *Motion
	// Aside marks one of several forecasts for a span. Velocities were asked about the middle of the span alone.
	Aside bool
}

// forecast predicts each group's count at a time after the clock.
func (c *Counter) forecast(m *Moment, t int64, how Outlook) (_ []Count, err error) {
	if c.groups > maxForecastGroups.Max {
		return nil, maxForecastGroups.Exceeded("choose some by a condition on region")
	}
	if c.forecasters == nil {
		c.forecasters = make([]forecast.Forecaster, c.groups)
	}
	now := event.Floor(m.Clock, m.Tick)
	horizon := min(event.After(t, -now), math.MaxInt64/2)
	present, out := c.grouped(m.Present.Count(c.shapes)), make([]Count, c.groups)
	for i := range out {
		series := forecast.Series{First: min(m.First, now), Now: now, Tick: m.Tick, At: func(t int64) float64 {
			if t >= now || err != nil {
				return present[i].Count
			}
			samples, fault := c.sampleAt(m, t)
			err = fault
			return samples[i].count
		}}
		method := how.Method
		if method == ByMotion {
			method = forecast.Auto
		}
		f, motionWeight := c.forecasters[i].Predict(series, method, horizon), 0.0
		// The record is of the synopsis against itself, so its own error comes on top.
		variance := present[i].Variance
		if how.Motion != nil {
			f, motionWeight = how.Motion.join(i, f, how, series)
			variance += motionWeight * (how.Motion.Variances[i] - variance)
		}
		if err != nil {
			c.forecasters = nil // they have learnt from counts that could not be read
			return nil, err
		}
		out[i] = around(f.Value, math.Hypot(f.Reach, 1.96*math.Sqrt(variance)), blendName(f.Seasonal, motionWeight))
	}
	return out, nil
}

// blendName lists the methods that have weight, the heaviest first.
func blendName(seasonal, motion float64) (name string) {
	type part struct {
		method forecast.Method
		weight float64
	}
	parts := []part{{forecast.Seasonal, seasonal}, {ByMotion, motion}, {forecast.Smoothing, 1 - seasonal - motion}}
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(b.weight, a.weight) })
	for _, p := range parts {
		if p.weight > 1e-9 {
			name += "+" + string(p.method)
		}
	}
	return name[1:]
}
