// Package gateway is the engine's side of the public subjects: it decodes what arrives, submits it to the worker, and replies.
package gateway

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridlight-dev/gridlight/connectors/internal/metrics"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/connectors/internal/worker"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// Config is what a Gateway works with.
type Config struct {
	Worker *worker.Worker
	// Space gives the free and the total bytes of the disk. Below MinFree no position is taken.
	Space   func() (free, total int64, err error)
	MinFree int64
	Backup  func(io.Writer) error
	Version string
	Logger  *slog.Logger
	Metrics *metrics.Metrics
}

// Gateway listens for one Worker.
type Gateway struct {
	Config
	noRoom    atomic.Pointer[error]
	answering chan struct{} // holds a token for each statement whose rows are being computed
	transfers transfers

	mu       sync.Mutex
	intakes  []*intake
	services []*service
	dropped  map[string]int // by cause, since they were last logged

	stop    context.CancelFunc
	running sync.WaitGroup
}

// watchEvery is how often the disk, the backlog and the idle clock are looked at, and so how late an idle timer may fire.
const watchEvery = 50 * time.Millisecond

// New starts a Gateway that listens on nothing yet.
func New(cfg Config) *Gateway {
	g := &Gateway{Config: cfg, answering: make(chan struct{}, 16), dropped: map[string]int{}}
	g.checkDisk()
	var life context.Context
	life, g.stop = context.WithCancel(context.Background())
	g.running.Go(func() { every(life, watchEvery, func() { g.checkDisk(); g.countBacklog() }) })
	g.running.Go(func() { every(life, watchEvery, func() { g.tick(false) }) })
	g.running.Go(func() { every(life, time.Second, g.logDrops) })
	return g
}

func every(life context.Context, interval time.Duration, f func()) {
	for wire.Pause(life, interval) == nil {
		f()
	}
}

// Listen serves all the subjects under prefix.
func (g *Gateway) Listen(conn *nats.Conn, prefix string) error {
	if err := g.ListenForPositions(conn, prefix); err != nil {
		return err
	}
	return g.listenForStatements(conn, prefix)
}

// ListenForPositions serves the subjects of positions and measures under prefix.
func (g *Gateway) ListenForPositions(conn *nats.Conn, prefix string) error {
	return cmp.Or(
		g.addIntake(conn, prefix+wire.Positions, event.RecordPositions),
		g.addIntake(conn, prefix+wire.Measures, event.RecordMeasures),
		conn.Flush())
}

// StopListening takes no more, and waits a little for what has arrived to be submitted.
func (g *Gateway) StopListening() {
	g.mu.Lock()
	intakes, services := g.intakes, g.services
	g.services = nil
	g.mu.Unlock()
	g.countBacklog()
	// These fail only when the connection is gone, and the subscriptions with it.
	for _, s := range services {
		_ = s.micro.Stop()
	}
	for _, in := range intakes {
		_ = in.sub.Drain()
	}
	deadline := time.Now().Add(3 * time.Second)
	for _, in := range intakes {
		for in.sub.IsValid() && in.conn.IsConnected() && time.Now().Before(deadline) {
			time.Sleep(time.Millisecond)
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.intakes = nil
	for _, in := range intakes {
		if left, _, err := in.sub.Pending(); err == nil && left > 0 {
			g.dropLocked(metrics.Stopped, left)
		}
	}
	g.transfers.abandon()
}

// Close ends the Gateway, after StopListening and after the Worker is closed.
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

// countBacklog gives the number of messages that wait to be read, and counts those for which NATS found no room.
func (g *Gateway) countBacklog() (waiting int) {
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
	g.Metrics.Backlog.Store(int64(waiting))
	return waiting
}

func (g *Gateway) tick(eager bool) {
	if g.countBacklog() == 0 {
		_ = g.Worker.Tick(eager) // it fails only with the Worker, whose owner hears of it
	}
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
