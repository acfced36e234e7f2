package worker

import (
	"time"

	"github.com/gridlight-dev/gridlight/connectors/internal/checkpoint"
	"github.com/gridlight-dev/gridlight/connectors/internal/journal"
	"github.com/gridlight-dev/gridlight/connectors/internal/results"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/pipeline"
)

func (w *Worker) recover() error {
	started, s := time.Now(), &saver{folder: checkpoint.Folder{Dir: w.cfg.CheckpointDir}}
	err := s.folder.Load(w.open, func(path string, err error) {
		w.cfg.Logger.Warn("passing over a damaged checkpoint", "path", path, "error", err)
	})
	if err != nil {
		return err
	}
	w.store, err = results.Open(w.life, results.Config{
		JetStream: w.cfg.Results, Replicas: w.cfg.Replicas, Retention: w.cfg.ResultRetention, Logger: w.cfg.Logger,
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
	w.journal, err = journal.Open(w.life, journal.Config{
		JetStream: w.cfg.Log, Replicas: w.cfg.Replicas, Logger: w.cfg.Logger, ID: from.LogID, After: from.LogSeq, Renew: w.cfg.RenewLog,
	})
	if err != nil {
		return err
	}
	w.fresh, w.applied, w.sink.builder.Count = w.journal.Last() == 0, from.LogSeq, from.Results
	w.engine, err = pipeline.Open(w.cfg.Engine, &w.sink, from.State)
	return err
}

func (w *Worker) replay() error {
	stored := w.store.Stored()
	w.running.Go(w.deliver)
	w.sink.replaying = true
	err := w.journal.Replay(w.life, w.applied, func(seq uint64, frame event.Frame) error {
		err := frame.Each(func(r *event.Record) { w.engine.Apply(r) })
		if err == nil {
			w.sink.flush(nil)
			w.applied, w.unsaved = seq, w.unsaved+len(frame)
		}
		return err
	})
	if err != nil {
		return err
	}
	w.sink.replaying = false
	if stored > w.sink.builder.Count {
		// New results must not be taken for stored ones, now or in a later replay.
		w.cfg.Logger.Warn("the stored results go further than the log; some _seq may be used twice")
		w.sink.builder.Count = stored
		done := make(chan error, 1)
		w.checkpoint(<-w.saver, func(s *saver, err error) { w.saver <- s; done <- err })
		return w.await(done)
	}
	done := make(chan error, 1)
	w.sink.flush(func() { done <- nil })
	return w.await(done)
}
