package worker

import (
	"sync"
	"time"

	"github.com/gridlight-dev/gridlight/internal/event"
)

// frameSize is where the open frame counts as full. It bounds how long a message waits behind others.
const frameSize = 512 << 10

// Sender is who is told the outcome of a record. The zero Sender is nobody.
type Sender struct {
	// Answer is called once, on a goroutine that it must not hold up. The Outcome is reused afterwards.
	Answer  func(address string, o *event.Outcome)
	Address string
}

// batch is a frame on its way through the Worker.
type batch struct {
	frame    event.Frame
	senders  []Sender // for each record
	outcomes []event.Outcome
	count    int64     // the records that were submitted
	opened   time.Time // when the first of them was
	seq      uint64    // the frame's last message in the log
}

func (b *batch) reset() {
	if cap(b.frame) > 4*frameSize {
		b.frame = nil
	}
	clear(b.senders)
	clear(b.outcomes)
	*b = batch{frame: b.frame[:0], senders: b.senders[:0], outcomes: b.outcomes[:0]}
}

// queue is the open frame. It gathers whatever arrives during the last write to the log:
// that is the group commit, and it needs no timer.
type queue struct {
	mu          sync.Mutex
	room, ready sync.Cond
	open        *batch
	closed      error
}

func (q *queue) init() { q.room.L, q.ready.L, q.open = &q.mu, &q.mu, new(batch) }

// add stamps a record with the wall clock and copies it into the open frame, once that has room.
func (q *queue) add(r *event.Record, from Sender) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.open.frame) >= frameSize && q.closed == nil {
		q.room.Wait()
	}
	if q.closed != nil {
		return unavailable(q.closed)
	}
	b, now := q.open, time.Now()
	r.Wall = now.UnixNano()
	b.frame, b.senders = b.frame.Append(r), append(b.senders, from)
	if b.count++; b.count == 1 {
		b.opened = now
		q.ready.Signal()
	}
	return nil
}

// take waits for a record, and swaps the open frame for an empty one. It gives nil when the queue is closed and empty.
func (q *queue) take(empty *batch) *batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.open.count == 0 {
		if q.closed != nil {
			return nil
		}
		q.ready.Wait()
	}
	b := q.open
	q.open = empty
	q.room.Broadcast()
	return b
}

func (q *queue) close(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed == nil {
		q.closed = cause
	}
	q.room.Broadcast()
	q.ready.Broadcast()
}
