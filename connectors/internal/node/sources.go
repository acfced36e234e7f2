package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridlight-dev/gridlight/connectors/internal/queue"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/partition"
)

// sources is the readers of users' own JetStream streams, which run with home.
type sources struct {
	mu      sync.Mutex
	readers []*reader
	running sync.WaitGroup
}

// reader copies one source into home's log. The engine keeps the place, so each message is applied once.
type reader struct {
	*part
	stream, source string
	stop           context.CancelFunc
	atEnd          atomic.Bool

	decoder decode.Decoder
	batch   event.Batch
	refusal atomic.Pointer[error]
}

// follow starts and stops readers to fit a layout.
func (s *sources) follow(home *part, layout *partition.Layout) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readers = slices.DeleteFunc(s.readers, func(r *reader) bool {
		stream := layout.Stream(r.stream)
		gone := stream == nil || stream.Source != r.source
		if gone {
			r.stop()
		}
		return gone
	})
	for _, stream := range layout.Streams {
		if stream.Source != "" && home.front.Err() == nil && !slices.ContainsFunc(s.readers, func(r *reader) bool { return r.stream == stream.Name }) {
			ctx, stop := context.WithCancel(home.front)
			r := &reader{part: home, stream: stream.Name, source: stream.Source, stop: stop}
			s.readers = append(s.readers, r)
			s.running.Go(func() { r.run(ctx) })
		}
	}
}

// wait waits for the readers, once the front is stopped.
func (s *sources) wait() {
	s.mu.Lock()
	s.readers = nil
	s.mu.Unlock()
	s.running.Wait()
}

// behind names the streams whose source may have messages that are not in the log.
func (s *sources) behind() (streams []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.readers {
		if !r.atEnd.Load() {
			streams = append(streams, r.stream)
		}
	}
	return streams
}

// missingSources warns of each new source that does not exist.
func (f front) missingSources(before, after *partition.Layout) (warnings []string) {
	for _, stream := range after.Streams {
		if old := before.Stream(stream.Name); stream.Source == "" || old != nil && old.Source == stream.Source {
			continue
		}
		ctx, cancel := context.WithTimeout(f.life, time.Second)
		if _, err := f.node.cfg.Results.Stream(ctx, stream.Source); err != nil {
			warnings = append(warnings, fmt.Sprintf("the source %s cannot be read yet (%v); %s waits for it", stream.Source, err, stream.Name))
		}
		cancel()
	}
	return warnings
}

func (r *reader) run(ctx context.Context) {
	for reported := ""; ; {
		err := r.read(ctx)
		r.atEnd.Store(false)
		if wire.Pause(ctx, 250*time.Millisecond) != nil {
			return
		}
		if err.Error() != reported {
			reported = err.Error()
			r.logger.Warn("cannot read a source; trying again", "stream", r.stream, "source", r.source, "error", err)
		}
	}
}

// read goes on from the last message that the engine has, until something fails.
func (r *reader) read(ctx context.Context) error {
	if err := r.worker.Drain(); err != nil {
		return err
	}
	r.refusal.Store(nil)
	last, err := r.worker.Sourced(ctx, r.stream)
	if err != nil {
		return err
	}
	setup, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	stream, err := r.node.cfg.Results.Stream(setup, r.source)
	if err != nil {
		return err
	}
	if end := stream.CachedInfo().State.LastSeq; end < last {
		return fmt.Errorf("it ends at message %d, but %d were read; if it was made anew, drop and create the stream", end, last)
	}
	tail, err := wire.Follow(setup, stream, "", last+1)
	if err != nil {
		return err
	}
	defer tail.Close()
	r.atEnd.Store(tail.Pending == 0)
	for unsettled := 0; ; {
		m, err := tail.Next(ctx)
		if err != nil {
			return err
		}
		r.atEnd.Store(false)
		err = r.submit(ctx, tail.Seq, m.Data())
		// Home passes a partitioned stream on by letters, which have no bound of their own.
		if unsettled += len(m.Data()); err == nil && unsettled > 8<<20 {
			unsettled, err = 0, r.letters.flush(ctx)
		}
		if err != nil {
			return err
		}
		r.atEnd.Store(tail.Pending == 0)
	}
}

func (r *reader) submit(ctx context.Context, seq uint64, data []byte) error {
	if refusal := r.refusal.Load(); refusal != nil {
		return *refusal
	}
	if err := errors.Join(r.node.cfg.Gateway.NoRoom(), r.awaitCurrent(ctx)); err != nil {
		return err
	}
	r.batch = r.decoder.Positions(r.batch[:0], data, "")
	return r.worker.Submit(queue.Sender{Answer: r.answered}, partition.Sourced(r.stream, seq, r.batch))
}

func (r *reader) answered(_ string, o *event.Outcome) {
	if err := o.Err; err != nil {
		r.refusal.Store(&err)
	}
}
