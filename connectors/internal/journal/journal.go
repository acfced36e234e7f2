// Package journal is the log: the JetStream stream of frames that everything else is computed from.
// docs/formats/log.md gives its format.
package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/event"
)

const (
	format  = "1"
	idKey   = "gridlight.log"
	subject = wire.Log + "0"
	// headerPiece is "I N" on message I, from 0, of the N that a frame is cut into.
	headerPiece = "Gridlight-Piece"
	pieceSize   = 1<<20 - wire.HeaderRoom
)

// ErrFenced says that another worker has written to the log, so this one must stop.
var ErrFenced = errors.New("another gridlight has written to the log " + wire.LogStream + "; run one `serve` for each NATS account")

// Journal is an open log. One goroutine may append while another trims.
type Journal struct {
	js     jetstream.JetStream
	logger *slog.Logger
	id     string
	last   uint64
}

// Config says where the log is and what is known of it.
type Config struct {
	JetStream jetstream.JetStream
	Replicas  int
	Logger    *slog.Logger
	// ID and After come from the checkpoint, and are zero if there is none.
	ID    string
	After uint64
	// Renew replaces a log that does not go on from the checkpoint with an empty one that does.
	Renew bool
}

// Open finds the log, or starts the first one. It refuses, and changes nothing, if the log does not go on from the checkpoint.
func Open(ctx context.Context, cfg Config) (*Journal, error) {
	stream, err := wire.FindStream(ctx, cfg.JetStream, wire.LogStream, format)
	if err != nil {
		return nil, err
	}
	if err := cfg.check(stream); err != nil && !cfg.Renew {
		return nil, fmt.Errorf("%w; put back the data that belongs together, or restore a backup (docs/operations.md has the steps)", err)
	} else if err != nil && stream != nil {
		if err := cfg.JetStream.DeleteStream(ctx, wire.LogStream); err != nil {
			return nil, err
		}
		stream = nil
	}
	if stream == nil {
		if stream, err = cfg.create(ctx); err != nil {
			return nil, fmt.Errorf("cannot create the stream %s: %w", wire.LogStream, err)
		}
	}
	info := stream.CachedInfo()
	return &Journal{js: cfg.JetStream, logger: cfg.Logger, id: info.Config.Metadata[idKey], last: info.State.LastSeq}, nil
}

func (cfg Config) check(stream jetstream.Stream) error {
	if stream == nil {
		if cfg.After > 0 {
			return fmt.Errorf("the log is missing, so it ends before the checkpoint at message %d", cfg.After)
		}
		return nil
	}
	info := stream.CachedInfo()
	switch state := info.State; {
	case cfg.After > 0 && cfg.ID != info.Config.Metadata[idKey]:
		return errors.New("the checkpoint in the data folder was made from another log")
	case state.LastSeq < cfg.After:
		return fmt.Errorf("the log ends at message %d, before the checkpoint at message %d", state.LastSeq, cfg.After)
	case state.FirstSeq > cfg.After+1:
		return fmt.Errorf("the log starts at message %d, and the data folder has no good checkpoint that reaches it", state.FirstSeq)
	case state.Msgs < state.LastSeq-cfg.After:
		return fmt.Errorf("the log has lost some of its messages from %d to %d", cfg.After+1, state.LastSeq)
	}
	return nil
}

func (cfg Config) create(ctx context.Context) (jetstream.Stream, error) {
	config := jetstream.StreamConfig{
		Name: wire.LogStream, Description: "gridlight's input. Only gridlight may write to it or trim it.",
		Subjects: []string{subject}, Replicas: cfg.Replicas, DenyDelete: true, Discard: jetstream.DiscardNew, MaxMsgsPerSubject: wire.SmallBlocks,
		Metadata: map[string]string{wire.FormatKey: format, idKey: nuid.Next()},
	}
	if cfg.After > 0 {
		config.FirstSeq, config.Metadata[idKey] = cfg.After+1, cfg.ID
	}
	return cfg.JetStream.CreateStream(ctx, config)
}

// ID tells this log from any other.
func (j *Journal) ID() string { return j.id }

// Last gives the number of the last message.
func (j *Journal) Last() uint64 { return j.last }

// Append writes a frame and waits until it is stored. It rides out a NATS server that is away.
// After an error the frame may or may not be in the log, and the Journal must not be used.
func (j *Journal) Append(ctx context.Context, frame event.Frame) error {
	pieces := (len(frame) + pieceSize - 1) / pieceSize
	for i := range pieces {
		m := &nats.Msg{
			Subject: subject, Data: frame[i*pieceSize : min((i+1)*pieceSize, len(frame))],
			Header: nats.Header{jetstream.ExpectedLastSeqHeader: {strconv.FormatUint(j.last, 10)}},
		}
		if pieces > 1 {
			m.Header.Set(headerPiece, fmt.Sprint(i, " ", pieces))
		}
		if err := j.write(ctx, m); err != nil {
			return fmt.Errorf("cannot write to the log: %w", err)
		}
		j.last++
	}
	return nil
}

func (j *Journal) write(ctx context.Context, m *nats.Msg) error {
	for attempt := 0; ; attempt++ {
		try, cancel := context.WithTimeout(ctx, wire.WriteTimeout)
		_, err := j.js.PublishMsg(try, m)
		cancel()
		if err != nil && (!wire.Refused(err) || wire.OutOfTurn(err)) {
			err = j.settle(ctx, m, err)
		}
		if err == nil || wire.Refused(err) || errors.Is(err, ErrFenced) {
			return err
		}
		if attempt == 0 {
			j.logger.Warn("the log does not answer; waiting for it", "error", err)
		}
		if err := wire.Pause(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
}

// settle finds out what became of a write that failed with cause: it may be stored although its answer was lost.
// A frame holds the nanosecond of each arrival, so equal bytes are ours.
func (j *Journal) settle(ctx context.Context, m *nats.Msg, cause error) error {
	ctx, cancel := context.WithTimeout(ctx, wire.WriteTimeout)
	defer cancel()
	stream, err := j.js.Stream(ctx, wire.LogStream)
	if err != nil {
		return err
	}
	if stream.CachedInfo().State.LastSeq <= j.last {
		return cause
	}
	stored, err := stream.GetMsg(ctx, j.last+1)
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && !bytes.Equal(stored.Data, m.Data) {
		return ErrFenced
	}
	return err
}

// Replay gives visit each whole frame after the message numbered after, with the number of its last message.
// A frame whose writer died between its pieces was never acknowledged, and is passed over.
func (j *Journal) Replay(ctx context.Context, after uint64, visit func(seq uint64, frame event.Frame) error) error {
	if after == j.last {
		return nil
	}
	consumer, err := j.js.OrderedConsumer(ctx, wire.LogStream, jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1, InactiveThreshold: 10 * time.Second,
	})
	if err != nil {
		return fmt.Errorf("cannot read the log: %w", err)
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(8 << 20))
	if err != nil {
		return fmt.Errorf("cannot read the log: %w", err)
	}
	defer messages.Stop()
	var joined []byte
	for seq := after + 1; seq <= j.last; seq++ {
		m, err := next(ctx, messages, seq)
		if err != nil {
			return fmt.Errorf("cannot read message %d of the log: %w", seq, err)
		}
		frame := m.Data()
		var i, pieces int
		if _, err := fmt.Sscan(m.Headers().Get(headerPiece), &i, &pieces); err == nil {
			if joined = append(joined[:min(max(i, 0)*pieceSize, len(joined))], frame...); i < pieces-1 {
				continue
			}
			frame, joined = joined, nil
		}
		if err := visit(seq, frame); err != nil {
			return fmt.Errorf("message %d of the log: %w", seq, err)
		}
	}
	return nil
}

func next(ctx context.Context, messages jetstream.MessagesContext, seq uint64) (jetstream.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*wire.WriteTimeout)
	defer cancel()
	m, err := messages.Next(jetstream.NextContext(ctx))
	if err != nil {
		return nil, err
	}
	if at, err := m.Metadata(); err != nil || at.Sequence.Stream != seq {
		return nil, errors.New("it is missing; restore a backup (docs/operations.md has the steps)")
	}
	return m, nil
}

// trimStep is the bytes that one purge removes. JetStream stores nothing while it purges, so a long one would show as latency.
const trimStep = 12 << 20

// Trim removes the messages before the one numbered seq.
func (j *Journal) Trim(ctx context.Context, seq uint64) error {
	for {
		stream, err := j.js.Stream(ctx, wire.LogStream)
		if err != nil {
			return err
		}
		state := stream.CachedInfo().State
		if state.Msgs == 0 || state.FirstSeq >= seq {
			return nil
		}
		upTo := min(seq, state.FirstSeq+1+trimStep*state.Msgs/max(state.Bytes, 1))
		if err := stream.Purge(ctx, jetstream.WithPurgeSequence(upTo)); err != nil || upTo == seq {
			return err
		}
		if err := wire.Pause(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}
