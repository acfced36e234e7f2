package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/traffic"
)

// fenceScript makes 10,000 fences of 16 vertices and 100 to 300 m radius, and a query of their enters and exits.
func fenceScript(g *traffic.Generator) string {
	var script strings.Builder
	rng := newRand()
	script.WriteString("CREATE REGIONS fences;")
	for i := range 10_000 {
		u, v, radius := rng.Float64(), rng.Float64(), (100+200*rng.Float64())/g.Config().Side
		var ring []string
		for vertex := range 17 {
			sin, cos := math.Sincos(2 * math.Pi * float64(vertex%16) / 16)
			x, y := g.Point(u+radius*cos, v+radius*sin)
			ring = append(ring, fmt.Sprintf("%f %f", x, y))
		}
		fmt.Fprintf(&script, "CREATE REGION fences.f%d AS 'POLYGON((%s))';", i, strings.Join(ring, ","))
	}
	return script.String() + "CREATE QUERY q AS SELECT id, region FROM positions WHERE INSIDE(fences) EMIT CHANGES;"
}

// cost runs the fence workload on two engines, one with history and one without, a batch each in turn.
// There is no network and no log, so history's share of a server's time is smaller than its share here.
func cost(out io.Writer) error {
	g, err := traffic.New(traffic.Config{Kind: traffic.Uniform, Objects: 100_000, Side: 55_000, Interval: 5 * time.Second, Seed: *seed})
	if err != nil {
		return err
	}
	fences := fenceScript(g)
	var engines [2]*engine
	for i := range engines {
		if engines[i], err = openEngine(fmt.Sprintf("ALTER STREAM positions SET (history = %t); %s", i == 1, fences)); err != nil {
			return err
		}
	}
	var (
		spent          [2]time.Duration
		logged, packed int
		message        []byte
		batches        [100]event.Batch // enough that each engine warms the processor's caches for itself
	)
	rounds := scaled(200)
	for round := range rounds {
		for i := range batches {
			batches[i] = g.Append(batches[i][:0], 500)
			message = decode.AppendMsgpack(message[:0], batches[i])
			logged, packed = logged+len(batches[i]), packed+len(message)
		}
		for turn := range engines {
			i, start := (turn+round)%2, time.Now()
			for _, batch := range batches {
				engines[i].apply(event.RecordPositions, batch)
			}
			spent[i] += time.Since(start)
		}
	}
	positions, bytes := rounds*len(batches)*500, float64(engines[1].diskBytes())
	fmt.Fprintf(out, "without history\t%d ns a position\nwith history\t%d ns a position\nrate lost\t%s\n",
		int(spent[0])/positions, int(spent[1])/positions, percent(1-float64(spent[0])/float64(spent[1])))
	fmt.Fprintf(out, "history's bytes\t%.3f%% of the log's, %.3f%% of MessagePack's\n", 100*bytes/float64(logged), 100*bytes/float64(packed))
	return errors.Join(engines[0].finish(), engines[1].finish())
}

// month asks through SQL, of 200 vehicles that report each minute for 3 and for 30 days. Then it asks for
// the mean of all thirty days while positions keep coming.
func month(out io.Writer) error {
	g, err := traffic.New(traffic.Config{Objects: 200, Interval: time.Minute, Seed: *seed})
	if err != nil {
		return err
	}
	e, err := openEngine("ALTER STREAM positions SET (retention = '40d')")
	if err != nil {
		return err
	}
	rng, first := newRand(), g.Time()
	x, y := g.Point(0.5, 0.5)
	where := fmt.Sprintf("WHERE INSIDE(CIRCLE(POINT(%f, %f), 2000))", x, y)
	for _, days := range []int{3, 30} {
		length := int64(scaled(days*24)) * int64(time.Hour)
		for g.Time() <= first+length {
			e.add(g.Next())
		}
		took := make([]time.Duration, 2000)
		for i := range took {
			start := time.Now()
			e.ask("SELECT APPROX_COUNT(*) FROM positions AS OF %s %s", quoted(first+rng.Int64N(length)), where)
			took[i] = time.Since(start)
		}
		fmt.Fprintf(out, "an instant of %v\t%s\n", time.Duration(length), spread(took))
	}
	live := func() time.Duration {
		batch, start := g.Append(nil, 500), time.Now()
		e.apply(event.RecordPositions, batch)
		return time.Since(start)
	}
	var quiet, busy []time.Duration
	for range 1000 {
		quiet = append(quiet, live())
	}
	start := time.Now()
	answers := e.start(fmt.Sprintf("SELECT APPROX_COUNT(*) FROM positions BETWEEN %s AND NOW() %s", quoted(first), where))
	held, done := time.Since(start), make(chan error, 1)
	go func() {
		var err error
		for _, answer := range answers {
			_, err = answer()
		}
		done <- err
	}()
	for len(done) == 0 || len(busy) == 0 {
		busy = append(busy, live())
	}
	fmt.Fprintf(out, "the mean of it all\t%v, of which %v on the engine's goroutine\n", time.Since(start).Round(time.Millisecond), held)
	fmt.Fprintf(out, "a live batch before\t%s\na live batch meanwhile\t%s\n", spread(quiet), spread(busy))
	return errors.Join(<-done, e.finish())
}

// spread sorts times, and gives their median and 99th percentile.
func spread(took []time.Duration) string {
	slices.Sort(took)
	return fmt.Sprintf("median %v, 99%% within %v", took[len(took)/2].Round(time.Microsecond), took[len(took)*99/100].Round(time.Microsecond))
}
