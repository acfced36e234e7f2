package console_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/gridlight-dev/gridlight/connectors/server"
)

// BenchmarkFrames counts the frames of a map of 100,000 objects, with no GPU, while the page reads their positions as usual.
func BenchmarkFrames(t *testing.B) {
	b, e := newBrowser(t), start(t, server.Config{})
	rng, values := rand.New(rand.NewPCG(1, 2)), make([]string, 100_000)
	for i := range values {
		values[i] = fmt.Sprintf("('v%d', %.6f, %.6f, 'kind %d')", i, 10+rng.Float64(), 50+rng.Float64()/2, i%5)
	}
	e.exec("INSERT INTO positions (id, lon, lat, type) VALUES %s", strings.Join(values, ","))
	b.do(chromedp.Navigate(e.url))
	b.await("ink('objects') > 100_000")
	const nextFrames = `new Promise(done => { let left = 300; const step = () => left-- ? requestAnimationFrame(step) : done(true); step() })`
	for t.Loop() {
		if _, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](nextFrames, chromedp.EvalAwaitPromise)); err != nil {
			t.Fatal(err)
		}
	}
	t.ReportMetric(300*float64(t.N)/t.Elapsed().Seconds(), "frames/s")
}
