package results

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

const (
	format = "1"
	// longestRun bounds the messages that share one acknowledgement. JetStream drops what passes 100,000 waiting.
	longestRun = 4096
)

// Config says where results go.
type Config struct {
	JetStream jetstream.JetStream
	Replicas  int
	Retention time.Duration
	Logger    *slog.Logger
}

// Store writes to GRIDLIGHT_RESULTS. Use it from one goroutine.
type Store struct {
	cfg     Config
	stored  uint64 // the number of the last of our messages in the stream
	lastSeq uint64 // the stream's own last sequence
}

// Open creates the stream, or brings its retention up to date, and finds out what it holds.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	stream, err := wire.FindStream(ctx, cfg.JetStream, wire.ResultStream, format)
	if err != nil {
		return nil, err
	}
	if stream == nil {
		_, err = cfg.JetStream.CreateStream(ctx, jetstream.StreamConfig{
			Name: wire.ResultStream, Description: "Results of gridlight's queries.",
			Subjects: []string{wire.Stored + ">"}, Replicas: cfg.Replicas, MaxAge: cfg.Retention, DenyDelete: true, MaxMsgsPerSubject: wire.SmallBlocks,
			RePublish: &jetstream.RePublish{Source: wire.Stored + "*.*", Destination: wire.Result + "{{wildcard(1)}}"},
			// Ids serve to chain the messages. Repeats are found by number, so JetStream need not remember them.
			Duplicates: 100 * time.Millisecond,
			Metadata:   map[string]string{wire.FormatKey: format},
		})
	} else if config := stream.CachedInfo().Config; config.MaxAge != cfg.Retention {
		config.MaxAge = cfg.Retention
		_, err = cfg.JetStream.UpdateStream(ctx, config)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot set up the stream %s: %w", wire.ResultStream, err)
	}
	s := &Store{cfg: cfg}
	return s, s.locate(ctx)
}

// Stored gives the number of the last message that is stored.
func (s *Store) Stored() uint64 { return s.stored }

// locate reads the number of our last message from the stream.
func (s *Store) locate(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, wire.WriteTimeout)
	defer cancel()
	stream, err := s.cfg.JetStream.Stream(ctx, wire.ResultStream)
	if err != nil {
		return err
	}
	state := stream.CachedInfo().State
	s.lastSeq = state.LastSeq
	if state.Msgs == 0 && time.Since(state.LastTime) >= s.cfg.Retention {
		// All have expired. Unless others wrote here, the numbers are the stream's sequence.
		s.stored = max(s.stored, state.LastSeq)
	}
	for seq := state.LastSeq; state.Msgs > 0 && seq >= state.FirstSeq; seq-- {
		m, err := stream.GetMsg(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return err
		}
		if number, err := strconv.ParseUint(m.Header.Get(nats.MsgIdHdr), 10, 64); err == nil {
			s.stored = number
			break
		}
	}
	return nil
}

// Write stores those of the batch's messages that are not stored yet. It rides out a NATS server that is away.
func (s *Store) Write(ctx context.Context, b *Batch) error {
	end := b.first + uint64(len(b.messages))
	for run := uint64(longestRun); max(b.first, s.stored+1) < end; {
		from := max(b.first, s.stored+1)
		err := s.publish(ctx, b, from, min(from+run, end))
		if err == nil {
			run = longestRun
			continue
		}
		if run > 1 {
			s.cfg.Logger.Warn("results were not stored; trying again", "error", err)
		} else if wire.Refused(err) && !wire.OutOfTurn(err) {
			return fmt.Errorf("cannot store results: %w", err)
		}
		run = 1 // alone, a message gets the true cause of its failure
		if err := s.relocate(ctx); err != nil {
			return fmt.Errorf("cannot store results: %w", err)
		}
	}
	return nil
}

func (s *Store) relocate(ctx context.Context) error {
	for {
		if err := wire.Pause(ctx, 50*time.Millisecond); err != nil {
			return err
		}
		before := s.stored
		err := s.locate(ctx)
		if s.stored < before {
			return errors.New("the NATS server has lost some that it had acknowledged")
		}
		if err == nil || wire.Refused(err) {
			return err
		}
	}
}

// publish sends the messages numbered from up to end. Each is stored only right after the one before,
// so the acknowledgement of the last stands for all.
func (s *Store) publish(ctx context.Context, b *Batch, from, end uint64) error {
	id, previous := make([]string, 1), make([]string, 1)
	m := &nats.Msg{Header: nats.Header{nats.MsgIdHdr: id, jetstream.ExpectedLastSeqHeader: {strconv.FormatUint(s.lastSeq, 10)}}}
	chained := nats.Header{nats.MsgIdHdr: id, jetstream.ExpectedLastMsgIDHeader: previous}
	for number := from; ; number++ {
		next := b.messages[number-b.first]
		previous[0], id[0] = id[0], strconv.FormatUint(number, 10)
		m.Subject, m.Data = wire.StoredSubject(next.query), b.data[next.start:next.end]
		if number == end-1 {
			break
		}
		if err := s.cfg.JetStream.Conn().PublishMsg(m); err != nil {
			return err
		}
		m.Header = chained
	}
	ctx, cancel := context.WithTimeout(ctx, wire.WriteTimeout)
	defer cancel()
	ack, err := s.cfg.JetStream.PublishMsg(ctx, m)
	if err == nil {
		s.stored, s.lastSeq = end-1, ack.Sequence
	}
	return err
}
