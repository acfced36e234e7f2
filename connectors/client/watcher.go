package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

// Watcher reads one query's stored results, each once and in order, through restarts of the engine or of NATS.
// Use it from one goroutine.
type Watcher struct {
	client   *Client
	subject  string
	stream   jetstream.Stream
	fromSeq  uint64 // rows below this _seq are skipped
	next     uint64 // the place in the stream from which to go on
	consumer string
	messages jetstream.MessagesContext // nil when there is no consumer
	count    uint64                    // the messages that the consumer has delivered
	untrack  func()
}

const watchTimeout = 5 * time.Second

// Watch reads the results of a query from the _seq fromSeq on, or from the oldest that is still kept.
// With a fromSeq of 0 it reads those that arise from now on. The query need not exist yet.
func (c *Client) Watch(ctx context.Context, query string, fromSeq uint64) (*Watcher, error) {
	js, err := jetstream.New(c.conn)
	if err != nil {
		return nil, err
	}
	w := &Watcher{client: c, subject: wire.StoredSubject(query), fromSeq: fromSeq}
	err = c.persist(ctx, wire.ResultStream, func(ctx context.Context) (err error) {
		ctx, cancel := context.WithTimeout(ctx, watchTimeout)
		defer cancel()
		if w.stream, err = js.Stream(ctx, wire.ResultStream); err != nil {
			return err
		}
		c.answered()
		return w.seek(ctx)
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}

// seek bisects the stream for the first message that reaches fromSeq.
func (w *Watcher) seek(ctx context.Context) error {
	state := w.stream.CachedInfo().State
	low, high := max(state.FirstSeq, 1), state.LastSeq+1
	for w.fromSeq > 0 && low < high {
		middle := low + (high-low)/2
		m, err := w.stream.GetMsg(ctx, middle, jetstream.WithGetMsgSubject(w.subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			high = middle
			continue
		} else if err != nil {
			return err
		}
		if rows, err := readRows(m.Data); err == nil && rows[len(rows)-1].Seq < w.fromSeq {
			low = min(m.Sequence+1, high)
		} else {
			high = middle
		}
	}
	w.next = high
	return nil
}

// Next waits for more rows, and gives at least one.
func (w *Watcher) Next(ctx context.Context) ([]Row, error) {
	for {
		data, err := w.nextMessage(ctx)
		if err != nil {
			return nil, err
		}
		rows, err := readRows(data)
		if err != nil {
			return nil, fmt.Errorf("message %d of %s: %w", w.next-1, wire.ResultStream, err)
		}
		for i, row := range rows {
			if row.Seq >= w.fromSeq {
				w.fromSeq = 0
				return rows[i:], nil
			}
		}
	}
}

func (w *Watcher) nextMessage(ctx context.Context) ([]byte, error) {
	for {
		if w.messages == nil {
			if err := w.client.persist(ctx, wire.ResultStream, w.subscribe); err != nil {
				return nil, err
			}
		}
		m, err := w.messages.Next(jetstream.NextContext(ctx))
		if err != nil && ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if err == nil {
			if at, err := m.Metadata(); err == nil && at.Sequence.Consumer == w.count+1 {
				w.count, w.next = w.count+1, at.Sequence.Stream+1
				return m.Data(), nil
			}
		}
		w.Close() // something was missed: go on from the last message seen
	}
}

func (w *Watcher) subscribe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, watchTimeout)
	defer cancel()
	consumer, err := w.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		FilterSubject: w.subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: w.next,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(4<<20), jetstream.PullExpiry(10*time.Second), jetstream.PullHeartbeat(2*time.Second))
	if err != nil {
		return err
	}
	w.consumer, w.messages, w.count = consumer.CachedInfo().Name, messages, 0
	w.untrack = w.client.track(w.consumer, func(error) { messages.Stop() })
	return nil
}

// Close frees what the server holds for the Watcher.
func (w *Watcher) Close() {
	if w.messages == nil {
		return
	}
	w.untrack()
	w.messages.Stop()
	w.messages = nil
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = w.stream.DeleteConsumer(ctx, w.consumer) // failing this, it expires
}
