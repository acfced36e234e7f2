package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/nats-io/nuid"
	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

// Position is one report of one object.
type Position struct {
	ID       string
	Time     time.Time // the time of arrival, if zero
	Lon, Lat float64
	Attrs    map[string]any // texts, numbers and booleans
	Deleted  bool           // removes the object
}

// Ack is the engine's answer to one message, given once the accepted positions are on disk.
type Ack struct {
	Accepted int
	Rejected []Rejection
	Unlisted int // rejections beyond those that fitted in the reply
	Warnings []string
}

const (
	window       = 32  // messages sent and not yet answered
	batchSize    = 500 // positions that Add puts in a message
	batchBytes   = 256 << 10
	stallTimeout = 3 * time.Second // with no answer for this long, all that is unanswered is sent again
)

// Publisher sends messages to one stream, several at a time. Each is applied once and in the order given,
// through restarts of the engine or of NATS. After an error every call gives that error.
// Use it from one goroutine.
type Publisher struct {
	client  *Client
	subject string
	name    string
	onAck   func(Ack)

	batch   bytes.Buffer // the maps that Add has gathered
	batched int

	queue chan []byte
	slots chan struct{} // holds one token for each message that is queued or unanswered
	life  context.Context
	end   context.CancelCauseFunc
	ended chan struct{}
}

// Publisher starts a Publisher of positions. onAck, if not nil, is called for each message
// in order, on a goroutine of the Publisher.
func (c *Client) Publisher(stream string, onAck func(Ack)) *Publisher {
	return c.publisher(c.prefix+c.lane+wire.Positions+wire.Token(stream), onAck)
}

// MeasurePublisher starts a Publisher whose Send takes values for a measure.
func (c *Client) MeasurePublisher(measure string, onAck func(Ack)) *Publisher {
	return c.publisher(c.prefix+c.lane+wire.Measures+wire.Token(measure), onAck)
}

func (c *Client) publisher(subject string, onAck func(Ack)) *Publisher {
	p := &Publisher{
		client: c, subject: subject, name: nuid.Next(), onAck: onAck,
		queue: make(chan []byte, window), slots: make(chan struct{}, window), ended: make(chan struct{}),
	}
	p.life, p.end = context.WithCancelCause(context.Background())
	go func() {
		defer close(p.ended)
		p.end((&flight{Publisher: p}).run())
	}()
	return p
}

// Add puts a position in the next message, which goes when it is full, or at Send or Flush.
func (p *Publisher) Add(ctx context.Context, position Position) error {
	fields := make(map[string]any, len(position.Attrs)+4)
	maps.Copy(fields, position.Attrs)
	fields["id"], fields["lon"], fields["lat"] = position.ID, position.Lon, position.Lat
	if !position.Time.IsZero() {
		fields["ts"] = position.Time.UTC().Format(time.RFC3339Nano)
	}
	if position.Deleted {
		fields["deleted"] = true
	}
	encoder, size := msgpack.GetEncoder(), p.batch.Len()
	defer msgpack.PutEncoder(encoder)
	encoder.Reset(&p.batch)
	if err := encoder.SetSortMapKeys(true).Encode(fields); err != nil {
		p.batch.Truncate(size)
		return fmt.Errorf("position of %q: %w", position.ID, err)
	}
	if p.batched++; p.batched < batchSize && p.batch.Len() < batchBytes {
		return context.Cause(p.life)
	}
	return p.sendBatch(ctx)
}

func (p *Publisher) sendBatch(ctx context.Context) error {
	if p.batched == 0 {
		return nil
	}
	message := binary.BigEndian.AppendUint32([]byte{msgpcode.Array32}, uint32(p.batched))
	if err := p.enqueue(ctx, append(message, p.batch.Bytes()...)); err != nil {
		return err
	}
	p.batch.Reset()
	p.batched = 0
	return nil
}

// Send publishes a copy of one message, in JSON or MessagePack. It waits only while too many are unanswered.
func (p *Publisher) Send(ctx context.Context, message []byte) error {
	if err := p.sendBatch(ctx); err != nil {
		return err
	}
	return p.enqueue(ctx, bytes.Clone(message))
}

func (p *Publisher) enqueue(ctx context.Context, message []byte) error {
	allowed := wire.MaxMessageSize
	if allowed.Max = int(p.client.conn.MaxPayload()) - wire.HeaderRoom; len(message) > allowed.Max {
		return allowed.Exceeded("send fewer positions in each")
	}
	if err := p.takeSlot(ctx); err != nil {
		return err
	}
	p.queue <- message
	return nil
}

func (p *Publisher) takeSlot(ctx context.Context) error {
	if err := cmp.Or(context.Cause(p.life), context.Cause(ctx)); err != nil {
		return err
	}
	select {
	case p.slots <- struct{}{}:
		return nil
	case <-p.life.Done():
		return context.Cause(p.life)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Flush waits until all that was added or sent has its Ack.
func (p *Publisher) Flush(ctx context.Context) error {
	if err := p.sendBatch(ctx); err != nil {
		return err
	}
	for range window {
		if err := p.takeSlot(ctx); err != nil {
			return err
		}
		defer func() { <-p.slots }()
	}
	return nil
}

// Close stops the Publisher. What Flush has not waited for may or may not be applied.
func (p *Publisher) Close() {
	p.end(errors.New("the publisher is closed"))
	<-p.ended
}
