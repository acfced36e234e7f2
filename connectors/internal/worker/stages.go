package worker

import (
	"context"
	"time"

	"github.com/gridlight-dev/gridlight/connectors/internal/results"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/pipeline"
)

// After a fault each stage goes on passing frames along, untouched, so that every sender is answered and no stage blocks.

// Submit puts a copy of a record in the log, and has the engine apply it. It waits while the Worker is behind.
// Unless it gives an error, the sender is answered once the record and its results are stored, in the order of submission.
func (w *Worker) Submit(r *event.Record, from Sender) error { return w.queue.add(r, from) }

func (w *Worker) commit() {
	defer close(w.logged)
	for {
		b := w.queue.take(<-w.spare)
		if b == nil {
			return
		}
		w.cfg.Metrics.Lag.Add(b.count)
		if w.life.Err() == nil {
			if err := w.journal.Append(w.life, b.frame); err != nil {
				w.fail(err)
			}
			b.seq = w.journal.Last()
		}
		w.logged <- b
	}
}

func (w *Worker) apply() {
	defer close(w.deliveries)
	check := time.NewTicker(min(w.cfg.CheckpointEvery, time.Second))
	defer check.Stop()
	var ended <-chan struct{}
	for logged := w.logged; ; {
		select {
		case b, open := <-logged:
			if !open {
				logged, ended = nil, w.life.Done()
				w.sink.flush(func() { close(w.drained) })
				continue
			}
			w.applyBatch(b)
		case call := <-w.calls:
			call()
		case <-check.C:
		case <-ended:
			return
		}
		w.checkpointIfDue()
	}
}

func (w *Worker) applyBatch(b *batch) {
	if w.life.Err() == nil {
		if err := b.frame.Each(func(r *event.Record) { b.outcomes = append(b.outcomes, w.engine.Apply(r)) }); err != nil {
			w.fail(err)
		}
		w.applied, w.unsaved = b.seq, w.unsaved+len(b.frame)
	}
	w.sink.flush(func() { w.answer(b) })
}

// delivery is results to store, if any, and what to do after that, if anything.
type delivery struct {
	results *results.Batch
	then    func()
}

func (w *Worker) deliver() {
	for d := range w.deliveries {
		if d.results != nil {
			if w.life.Err() == nil {
				if err := w.store.Write(w.life, d.results); err != nil {
					w.fail(err)
				}
			}
			w.sink.spare <- d.results
		}
		if d.then != nil {
			d.then()
		}
	}
}

func (w *Worker) answer(b *batch) {
	var failure *event.Outcome
	if cause := context.Cause(w.life); cause != nil {
		failure = &event.Outcome{Err: unavailable(cause)}
	}
	for i, to := range b.senders {
		switch {
		case to.Answer == nil:
		case failure != nil:
			to.Answer(to.Address, failure)
		default:
			to.Answer(to.Address, &b.outcomes[i])
		}
	}
	w.cfg.Metrics.Lag.Add(-b.count)
	w.cfg.Metrics.LogBytes.Add(float64(len(b.frame)))
	w.cfg.Metrics.Latency.Observe(time.Since(b.opened).Seconds())
	b.reset()
	w.spare <- b
}

// call runs f on the engine's goroutine, between two frames.
func (w *Worker) call(ctx context.Context, f func()) error {
	done := make(chan struct{})
	select {
	case w.calls <- func() { f(); close(done) }:
		<-done
		return nil
	case <-w.life.Done():
		return unavailable(context.Cause(w.life))
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Read runs statements that change nothing, without logging them. They see all that has been answered.
func (w *Worker) Read(text []byte) (o event.Outcome) {
	err := w.call(context.Background(), func() {
		o = w.engine.Apply(&event.Record{Kind: event.RecordStatements, Wall: time.Now().UnixNano(), Body: text})
	})
	if err != nil {
		o.Err = err
	}
	return o
}

// Tick lets the clocks of silent streams move, and waits until they have. Call it only while nothing waits to be submitted.
// It logs a record only if a timer would fire or, if eager, a clock would move.
func (w *Worker) Tick(eager bool) error {
	var due bool
	err := w.call(context.Background(), func() {
		now := time.Now().UnixNano()
		due = w.engine.WantsTick(now) || eager && w.engine.Idle(now)
	})
	if err != nil || !due {
		return err
	}
	done := make(chan error, 1)
	if err := w.Submit(&event.Record{Kind: event.RecordTick}, Sender{Answer: func(_ string, o *event.Outcome) { done <- o.Err }}); err != nil {
		return err
	}
	return <-done
}

// Stats gives the engine's counters.
func (w *Worker) Stats(ctx context.Context) (stats pipeline.Stats, err error) {
	err = w.call(ctx, func() { stats = w.engine.Stats() })
	return stats, err
}
