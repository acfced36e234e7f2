// Package gateway is the engine's side of the public subjects: it decodes what arrives, passes it on, and replies.
package gateway

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/gridlight-dev/gridlight/connectors/internal/metrics"
	"github.com/gridlight-dev/gridlight/connectors/internal/queue"
	"github.com/gridlight-dev/gridlight/connectors/internal/transfer"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// Config is what a Gateway works with.
type Config struct {
	// Space gives the free and the total bytes of the disk. Below MinFree no position is taken.
	Space   func() (free, total int64, err error)
	MinFree int64
	Version string
	Logger  *slog.Logger
	Metrics *metrics.Metrics
}

// Route takes a record of positions or values on its way. Unless it gives an error, the sender is answered.
// It is called from one goroutine, and may wait.
type Route func(queue.Sender, event.Record) error

// Engine is what stands behind the subjects.
type Engine interface {
	// Route gives a Route for one more subscription.
	Route() Route
	// Run runs a record of statements. Those that change something are run one at a time.
	Run(event.Record) event.Outcome
	Backup(io.Writer) error
}

// Gateway is all the subscriptions of one process.
type Gateway struct {
	Config
	noRoom    atomic.Pointer[error]
	answering chan struct{} // holds a token for each statement whose rows are being computed
	transfers transfer.Server

	mu      sync.Mutex
	intakes []*intake
	dropped map[string]int // by cause, since they were last logged

	stop    context.CancelFunc
	running sync.WaitGroup
}

// watchEvery is how often the disk and the backlog are looked at.
const watchEvery = 50 * time.Millisecond

// New starts a Gateway that listens on nothing yet.
func New(cfg Config) *Gateway {
	g := &Gateway{Config: cfg, answering: make(chan struct{}, 16), dropped: map[string]int{}}
	g.checkDisk()
	var life context.Context
	life, g.stop = context.WithCancel(context.Background())
	g.running.Go(func() { every(life, watchEvery, func() { g.checkDisk(); g.Backlog() }) })
	g.running.Go(func() { every(life, time.Second, g.logDrops) })
	return g
}

func every(life context.Context, interval time.Duration, f func()) {
	for wire.Pause(life, interval) == nil {
		f()
	}
}

// Listener is the subscriptions under one prefix on one connection.
type Listener struct {
	gateway *Gateway
	intakes []*intake
	service micro.Service
}

// Listen serves the subjects of positions and measures under prefix, and those of statements too if asked.
// Stop the Listener even after an error.
func (g *Gateway) Listen(conn *nats.Conn, prefix string, engine Engine, statements bool) (*Listener, error) {
	l := &Listener{gateway: g}
	err := cmp.Or(
		l.addIntake(conn, prefix+wire.Positions, event.RecordPositions, engine.Route()),
		l.addIntake(conn, prefix+wire.Measures, event.RecordMeasures, engine.Route()))
	if err == nil && statements {
		err = l.addService(conn, prefix, engine)
	}
	return l, cmp.Or(err, conn.Flush())
}

// Stop takes no more, and waits a little for what has arrived to be passed on.
func (l *Listener) Stop() {
	g := l.gateway
	g.Backlog() // counts the last drops
	// These fail only when the connection is gone, and the subscriptions with it.
	if l.service != nil {
		_ = l.service.Stop()
		g.transfers.Abandon()
	}
	for _, in := range l.intakes {
		_ = in.sub.Drain()
	}
	deadline := time.Now().Add(3 * time.Second)
	for _, in := range l.intakes {
		for in.sub.IsValid() && in.conn.IsConnected() && time.Now().Before(deadline) {
			time.Sleep(time.Millisecond)
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.intakes = slices.DeleteFunc(g.intakes, func(in *intake) bool { return slices.Contains(l.intakes, in) })
	for _, in := range l.intakes {
		if left, _, err := in.sub.Pending(); err == nil && in.sub.Unsubscribe() == nil && left > 0 {
			g.dropLocked(metrics.Stopped, left)
		}
	}
}

// Close ends the Gateway, after its Listeners.
func (g *Gateway) Close() {
	g.stop()
	g.running.Wait()
	g.logDrops()
}

// NoRoom gives the reason why positions are refused, or nil.
func (g *Gateway) NoRoom() error {
	if err := g.noRoom.Load(); err != nil {
		return *err
	}
	return nil
}

func (g *Gateway) checkDisk() {
	free, total, err := g.Space()
	if err != nil || total == 0 {
		return // a write will tell
	}
	g.Metrics.FreeBytes.Set(float64(free))
	floor := cmp.Or(g.MinFree, min(256<<20, total/10))
	if free >= floor {
		if g.noRoom.Swap(nil) != nil {
			g.Logger.Info("the disk has room again; taking positions")
		}
		return
	}
	err = fmt.Errorf("the disk is full: no space for positions, with %d MB free where --min-free keeps %d MB; make room, or shorten --result-retention", free>>20, floor>>20)
	if g.noRoom.Swap(&err) == nil {
		g.Logger.Error(err.Error())
	}
}

// Backlog gives the number of messages that wait to be read, and counts those for which NATS found no room.
func (g *Gateway) Backlog() (waiting int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, in := range g.intakes {
		if n, _, err := in.sub.Pending(); err == nil {
			waiting += n
		}
		if lost, err := in.sub.Dropped(); err == nil && lost > in.lost {
			g.dropLocked(metrics.Overload, lost-in.lost)
			in.lost = lost
		}
	}
	return waiting
}

func (g *Gateway) drop(cause string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.dropLocked(cause, 1)
}

func (g *Gateway) dropLocked(cause string, n int) {
	g.dropped[cause] += n
	g.Metrics.Dropped.WithLabelValues(cause).Add(float64(n))
}

var dropAdvice = map[string]string{
	metrics.Overload: "they came faster than they can be stored; publishers that wait for replies are slowed instead",
	metrics.DiskFull: "the disk is full",
	metrics.Stopped:  "the engine was stopping",
	metrics.Refused:  "the engine refused them whole, as it does for an unknown stream; send one as a request to see why",
}

func (g *Gateway) logDrops() {
	g.mu.Lock()
	dropped := g.dropped
	g.dropped = map[string]int{}
	g.mu.Unlock()
	for cause, n := range dropped {
		g.Logger.Warn("dropped position messages: "+dropAdvice[cause], "cause", cause, "count", n)
	}
}

func messageID(h nats.Header) string { return wire.ShortID(h.Get(nats.MsgIdHdr)) }
