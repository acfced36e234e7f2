package node

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"

	"github.com/gridlight-dev/gridlight/connectors/internal/cluster"
	"github.com/gridlight-dev/gridlight/connectors/internal/gateway"
	"github.com/gridlight-dev/gridlight/connectors/internal/queue"
	"github.com/gridlight-dev/gridlight/connectors/internal/relay"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/partition"
	"github.com/gridlight-dev/gridlight/internal/sql"
)

// tickEvery is how late a timer of an idle stream may fire.
const tickEvery = 50 * time.Millisecond

// initError is the failure of Config.Init, which no second try would mend.
type initError struct{ error }

func (e initError) Unwrap() error { return e.error }

// front is the engine as the subjects of one part see it.
//
// Only the owner of home listens on the public subjects. Were they shared out message by message,
// one publisher's positions could pass each other.
type front struct {
	*part
	answering *sync.Mutex // orders the answers that are put together from shares
}

// runFront serves until closeFront, or until the part is to leave.
func (p *part) runFront() error {
	p.frontMu.Lock()
	defer p.frontMu.Unlock()
	f, cfg := front{p, new(sync.Mutex)}, &p.node.cfg
	var listeners []*gateway.Listener
	listen := func(conn *nats.Conn, prefix string, statements bool) error {
		l, err := cfg.Gateway.Listen(conn, prefix, f, statements)
		listeners = append(listeners, l)
		return err
	}
	var err error
	if p.number == partition.Home {
		if err = f.prepareHome(); err == nil && cfg.Publishers != nil {
			err = listen(cfg.Publishers, wire.Prefix, false)
		}
		if err == nil {
			err = listen(cfg.Public, wire.Prefix, true)
		}
	} else if p.node.member != nil {
		err = listen(cfg.Public, wire.Prefix+wire.Lane+strconv.Itoa(p.number), false)
	}
	if err == nil {
		p.open.Store(true)
		p.node.changed()
		for wire.Pause(p.front, tickEvery) == nil {
			p.tick(false)
		}
	} else if p.front.Err() != nil {
		err = nil
	}
	p.stopFront()
	for _, l := range listeners {
		l.Stop()
	}
	p.sources.wait()
	ctx, cancel := context.WithTimeout(p.life, restTimeout)
	defer cancel()
	_ = p.shares.flush(ctx) // the senders of those left over are told when the part ends
	return err
}

// closeFront stops the part's own intake, and waits until what it took is on its way.
func (p *part) closeFront() {
	p.stopFront()
	stopped := make(chan struct{})
	go func() {
		p.frontMu.Lock()
		defer p.frontMu.Unlock()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(3 * restTimeout):
		p.end(queue.Unavailable(errors.New("NATS did not answer while stopping; the next start recovers from the log")))
	}
}

// prepareHome takes up the layout that recovery has left, and runs Init under subjects that no one else knows.
func (f front) prepareHome() error {
	for {
		err := f.adopt(f.front, f.worker.Layout())
		if err == nil {
			break
		} else if !errors.Is(err, queue.ErrUnavailable) || f.front.Err() != nil {
			return err
		}
		f.logger.Warn("waiting for the other parts", "error", err)
	}
	init := f.node.takeInit()
	if init == nil {
		return nil
	}
	prefix := wire.Private + "." + nuid.Next()
	l, err := f.node.cfg.Gateway.Listen(f.node.cfg.Public, prefix, f, true)
	defer l.Stop()
	if err == nil {
		err = init(f.front, prefix, f.worker.Fresh())
	}
	if err != nil {
		return initError{err}
	}
	return nil
}

// adopt routes by a new layout, once its parts are there and have all that home has sent them.
func (f front) adopt(ctx context.Context, layout *partition.Layout) error {
	n := f.node
	n.changed()
	for number := 1; number <= layout.Parts; number++ {
		if err := f.flushPart(ctx, number); err != nil {
			return err
		}
	}
	n.routing.Lock()
	defer n.routing.Unlock()
	if layout.Parts > 0 {
		// Positions that went to home under the old layout must not be passed by shares.
		if err := f.worker.Drain(); err != nil {
			return err
		}
		if err := f.flushPart(ctx, partition.Home); err != nil {
			return err
		}
	}
	n.layout.Store(layout)
	f.sources.follow(f.part, layout)
	n.changed()
	return nil
}

func (f front) flushPart(ctx context.Context, number int) error {
	return relay.Retry(ctx, f.node.finder(number), func(ctx context.Context, owner relay.Owner) error { return owner.Flush(ctx) })
}

// Route implements gateway.Engine.
func (f front) Route() gateway.Route {
	var splitter partition.Splitter
	n := f.node
	return func(from queue.Sender, r event.Record) error {
		if err := f.awaitCurrent(f.life); err != nil {
			return err
		}
		n.routing.RLock()
		defer n.routing.RUnlock()
		if layout := n.layout.Load(); layout.Parts > 0 {
			r.Wall = time.Now().UnixNano()
			if shares := splitter.Split(layout, &r); shares != nil {
				f.scatter(from, shares)
				return nil
			}
		}
		if f.number == partition.Home {
			return f.worker.Submit(from, r)
		}
		return f.shares.to(partition.Home).Add(from, r)
	}
}

// scatter sends each partition its share, and answers once all have. Each answers in order, so the sender is answered in order too.
func (f front) scatter(from queue.Sender, shares []event.Record) {
	outcomes := make([]event.Outcome, 0, len(shares))
	gather := queue.Sender{Answer: func(_ string, o *event.Outcome) {
		f.answering.Lock()
		defer f.answering.Unlock()
		if outcomes = append(outcomes, *o); len(outcomes) == cap(outcomes) {
			all := partition.Combine(outcomes)
			if errors.Is(all.Err, partition.ErrStale) {
				all.Err = queue.Unavailable(all.Err)
			}
			from.Tell(&all)
		}
	}}
	for i, share := range shares {
		if err := f.shares.to(i+1).Add(gather, share); err != nil {
			gather.Tell(&event.Outcome{Err: err})
		}
	}
}

// Backup implements gateway.Engine.
func (f front) Backup(w io.Writer) error { return f.node.backUp(w) }

// Run implements gateway.Engine.
func (f front) Run(r event.Record) event.Outcome {
	if showsWorkers(r.Body) {
		return event.Outcome{Answers: []event.Answer{f.node.workers}}
	}
	if err := f.awaitCurrent(f.life); err != nil {
		return event.Outcome{Err: err}
	}
	f.tick(true)
	before := f.worker.Layout()
	o := partition.Run(home{f}, &r)
	if after := f.worker.Layout(); after != before {
		o.Warnings = append(o.Warnings, f.missingSources(before, after)...)
	}
	return o
}

func showsWorkers(text []byte) bool {
	if len(text) > 1<<10 {
		return false
	}
	statements, err := sql.Parse(string(text))
	if err != nil || len(statements) != 1 {
		return false
	}
	show, ok := statements[0].(*sql.Show)
	return ok && show.What == "WORKERS"
}

// home implements partition.Cluster.
type home struct{ front }

func (h home) Layout() *partition.Layout            { return h.worker.Layout() }
func (h home) Submit(r *event.Record) event.Outcome { return h.worker.Do(*r) }
func (h home) Read(r *event.Record) event.Outcome   { return h.worker.Read(*r) }
func (h home) Flush(number int) error               { return h.flushPart(h.life, number) }

func (h home) Announce(layout *partition.Layout) error {
	if err := h.adopt(h.life, layout); err != nil || !h.open.Load() {
		return err
	}
	// A worker that is slow to follow only sends positions the long way, through home.
	ctx, cancel := context.WithTimeout(h.life, restTimeout)
	defer cancel()
	_ = h.node.await(ctx, func() (bool, error) {
		return !slices.ContainsFunc(*h.node.view.Load(), func(w cluster.Status) bool { return w.Version < layout.Version }), nil
	})
	return nil
}
