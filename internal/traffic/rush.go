package traffic

import (
	"math/rand/v2"

	"github.com/gridlight-dev/gridlight/internal/event"
)

// rush is the daily rhythm. Each day has its own turnout and timing, drawn from the seed and the date.
type rush struct {
	seed   uint64
	length int64 // of a day, in nanoseconds

	start            int64   // of the day that the fields below describe
	turnout          float64 // the share of objects that go to work
	morning, evening float64 // the middle of each rush, in hours of a 24-hour day
}

// pull gives the share of objects that want to be in the centre at time t.
func (r *rush) pull(t int64) float64 {
	if start := event.Floor(t, r.length); start != r.start {
		var source rand.PCG
		source.Seed(r.seed, uint64(start/r.length))
		// The sum of two even draws: between -1 and 1, and mostly near 0.
		noise := func() float64 { return float64(source.Uint64()>>12+source.Uint64()>>12)/(1<<52) - 1 }
		r.start, r.turnout, r.morning, r.evening = start, 0.6+0.15*noise(), 7.5+0.5*noise(), 17.5+0.5*noise()
	}
	hour := 24 * float64(t-r.start) / float64(r.length)
	return r.turnout * (ramp((hour-r.morning)/3) - ramp((hour-r.evening)/3))
}

// ramp rises smoothly from 0 at -0.5 to 1 at 0.5.
func ramp(x float64) float64 {
	x = min(max(x+0.5, 0), 1)
	return x * x * (3 - 2*x)
}
