package worker

import (
	"time"

	"github.com/gridlight-dev/gridlight/connectors/internal/checkpoint"
	"github.com/gridlight-dev/gridlight/connectors/internal/journal"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/pipeline"
)

func (w *Worker) recover() (err error) {
	started, s := time.Now(), &saver{}
	// The results are looked at before the log, so they are not ahead of it even if a former owner is still writing.
	if w.store, err = w.cfg.Results.Writer(w.life, w.cfg.Log.Part); err != nil {
		return err
	}
	err = w.cfg.Checkpoints.Load(w.life, w.open, func(name string, err error) {
		w.cfg.Logger.Warn("passing over a damaged checkpoint", "name", name, "error", err)
	})
	if err != nil {
		return err
	}
	from := w.applied
	s.newest = from
	w.saver <- s
	if err := w.replay(); err != nil {
		return err
	}
	if !w.fresh {
		w.cfg.Logger.Info("recovered", "checkpoint", from, "replayed", w.applied-from, "took", time.Since(started).Round(time.Millisecond))
	}
	return nil
}

// open checks the log before it opens the engine, which discards the pages that its checkpoint does not know.
func (w *Worker) open(from *checkpoint.Checkpoint) (err error) {
	log := w.cfg.Log
	log.ID, log.After = from.LogID, from.LogSeq
	if w.journal, err = journal.Open(w.life, log); err != nil {
		return err
	}
	w.fresh, w.applied, w.sink.builder.Count = w.journal.Last() == 0, from.LogSeq, from.Results
	w.engine, err = pipeline.Open(w.cfg.Engine, &w.sink, from.State)
	return err
}

func (w *Worker) replay() error {
	stored, expired := w.store.Stored(), w.store.Expired()
	w.running.Go(w.deliver)
	w.sink.replaying = true
	err := w.journal.Replay(w.life, w.applied, func(seq uint64, frame event.Frame) error {
		err := frame.Each(func(r *event.Record) {
			w.sink.expired = r.Wall <= expired
			w.engine.Apply(r)
		})
		if err == nil {
			w.sink.flush(nil)
			w.applied, w.unsaved = seq, w.unsaved+len(frame)
		}
		return err
	})
	if err != nil {
		return err
	}
	w.sink.replaying, w.sink.expired = false, false
	if stored > w.sink.builder.Count {
		// New results must not be taken for stored ones, now or in a later replay.
		w.cfg.Logger.Warn("the stored results go further than the log; some _seq may be used twice")
		w.sink.builder.Count = stored + 1<<20 // with a margin, as queries may not have been stored in step
		done := make(chan error, 1)
		w.checkpoint(<-w.saver, func(s *saver, err error) { w.saver <- s; done <- err })
		return w.await(done)
	}
	done := make(chan error, 1)
	w.sink.flush(func() { done <- nil })
	return w.await(done)
}
