// Package worker drives one engine from one log. Four goroutines pass frames along, so their work overlaps:
//
//	Submit ─▶ open frame ─▶ commit ─▶ apply ─▶ deliver ─▶ (now and then) store a checkpoint
//	                        log, fsync  engine   results, then replies
//
// The engine takes each frame from memory once the log has it. The log is read only in recovery.
package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridlight-dev/gridlight/connectors/internal/journal"
	"github.com/gridlight-dev/gridlight/connectors/internal/metrics"
	"github.com/gridlight-dev/gridlight/connectors/internal/results"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/pipeline"
)

// Config is what a Worker works with.
type Config struct {
	Engine          pipeline.Config
	CheckpointDir   string
	CheckpointEvery time.Duration

	Log, Results    jetstream.JetStream
	Replicas        int
	ResultRetention time.Duration
	// RenewLog starts an empty log after the checkpoint, if the one that is there does not go on from it.
	RenewLog bool
	// SyncStreams makes durable all that JetStream has acknowledged.
	SyncStreams func() error

	Logger  *slog.Logger
	Metrics *metrics.Metrics
}

// ErrUnavailable is wrapped by the error of a record that met a Worker which has stopped or failed.
// If it was submitted before that, it may be in the log.
var ErrUnavailable = errors.New("the engine is not available")

var errClosed = errors.New("it is stopping")

// depth is the number of frames between the open one and the last reply.
const depth = 3

// Worker is a running engine. Its methods are safe for concurrent use.
type Worker struct {
	cfg     Config
	journal *journal.Journal
	store   *results.Store
	fresh   bool

	queue      queue
	spare      chan *batch
	logged     chan *batch
	calls      chan func()
	deliveries chan delivery
	drained    chan struct{} // closed when the queue is closed and all that it held is answered

	// These belong to the goroutine apply.
	engine  *pipeline.Engine
	sink    sink
	applied uint64 // the last message of the log that the engine has seen
	unsaved int    // bytes of log since the last checkpoint
	lastTry time.Time

	// saver holds its one value while no checkpoint is being stored or copied.
	saver chan *saver

	life    context.Context
	fail    context.CancelCauseFunc
	running sync.WaitGroup
}

// Start recovers the engine from its checkpoint and log, and sets it going. ctx bounds only the recovery.
func Start(ctx context.Context, cfg Config) (*Worker, error) {
	w := &Worker{
		cfg: cfg, spare: make(chan *batch, depth), logged: make(chan *batch, depth), calls: make(chan func()),
		deliveries: make(chan delivery, depth), drained: make(chan struct{}), saver: make(chan *saver, 1), lastTry: time.Now(),
	}
	w.life, w.fail = context.WithCancelCause(context.Background())
	w.sink.init(w)
	w.queue.init()
	for range depth {
		w.spare <- new(batch)
	}
	stop := context.AfterFunc(ctx, func() { w.fail(context.Cause(ctx)) })
	defer stop()
	context.AfterFunc(w.life, func() { w.queue.close(context.Cause(w.life)) })
	if err := w.recover(); err != nil {
		w.fail(err)
		close(w.deliveries)
		w.running.Wait()
		if w.engine != nil {
			_ = w.engine.Close() // the first fault is the one to report
		}
		return nil, context.Cause(w.life)
	}
	// This waits for the first record that someone cares about, so an engine starts even on a full disk.
	w.queue.open.frame = event.Frame{}.Append(&event.Record{Kind: event.RecordResume, Wall: time.Now().UnixNano()})
	w.queue.open.senders = []Sender{{}}
	w.running.Go(w.commit)
	w.running.Go(w.apply)
	return w, nil
}

// await waits for an error or nil, unless the Worker fails first.
func (w *Worker) await(done <-chan error) error {
	select {
	case err := <-done:
		return err
	case <-w.life.Done():
		return unavailable(context.Cause(w.life))
	}
}

func unavailable(cause error) error { return fmt.Errorf("%w: %w", ErrUnavailable, cause) }

// Fresh reports whether the log was empty at the start.
func (w *Worker) Fresh() bool { return w.fresh }

// Failed is closed when the Worker can go on no longer. Close then gives the cause.
func (w *Worker) Failed() <-chan struct{} { return w.life.Done() }

// Close finishes what was submitted, stores a checkpoint, and stops. It gives the fault that stopped the Worker, if any.
func (w *Worker) Close() error {
	const patience = 10 * time.Second
	timeout := time.AfterFunc(patience, func() {
		w.fail(errors.New("NATS did not answer while stopping; the next start recovers from the log"))
	})
	w.queue.close(errClosed)
	<-w.drained
	timeout.Stop()
	if err := w.Hold(func() error { return nil }); err != nil && w.life.Err() == nil {
		w.cfg.Logger.Warn("no checkpoint was stored; the next start recovers from the log", "error", err)
	}
	w.fail(errClosed)
	w.running.Wait()
	if cause := context.Cause(w.life); !errors.Is(cause, errClosed) {
		_ = w.engine.Close() // the first fault is the one to report
		return cause
	}
	return w.engine.Close()
}
