package server

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/traffic"
)

// BenchmarkIngest gives the cost of one acknowledged position, with publisher, NATS and engine in this process.
func BenchmarkIngest(b *testing.B) {
	for _, size := range []int{500, 1} {
		b.Run(fmt.Sprint(size, " a message"), func(b *testing.B) {
			r := start(b, Config{})
			r.exec("CREATE QUERY q AS SELECT id FROM positions WHERE INSIDE(CIRCLE(POINT(-97.74, 30.27), 2000)) EMIT CHANGES")
			source := must(traffic.New(traffic.Config{Kind: traffic.Uniform, Objects: 100_000, Interval: time.Second}))
			conn, window := r.conn(), make(chan struct{}, max(32, 8000/size))
			inbox := conn.NewInbox()
			must(conn.Subscribe(inbox, func(*nats.Msg) { <-window }))
			var body []byte
			batch := source.Append(nil, size)
			b.ReportAllocs()
			b.ResetTimer()
			for range b.N / size {
				if size == 1 {
					body = decode.AppendJSON(body[:0], source.Next())
				} else {
					batch = source.Append(batch[:0], size)
					body = decode.AppendMsgpack(body[:0], batch)
				}
				window <- struct{}{}
				check(b, conn.PublishRequest("gridlight.pos.positions", inbox, body))
			}
			for range cap(window) {
				window <- struct{}{}
			}
			b.StopTimer()
		})
	}
}

// BenchmarkIdleLatency gives the time from one position to its result at a subscriber.
func BenchmarkIdleLatency(b *testing.B) {
	r := start(b, Config{})
	r.exec(echoQuery)
	conn := r.conn()
	results := must(conn.SubscribeSync("gridlight.result.q"))
	var took []time.Duration
	for n := 0; b.Loop(); n++ {
		sent := time.Now()
		check(b, conn.Publish("gridlight.pos.positions", []byte(position(n))))
		next(b, results)
		took = append(took, time.Since(sent))
	}
	slices.Sort(took)
	b.ReportMetric(float64(took[len(took)/2].Microseconds()), "median-µs")
}
