package gateway

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

const (
	partTimeout  = 30 * time.Second // a transfer that stands still for this long is given up
	maxTransfers = 64
)

var (
	errTransferLost = errors.New("the earlier parts are no longer known; start again")
	errBusy         = errors.New("too many long requests and replies are under way; try again")
)

// transfers is the requests and replies, longer than one message, that are between two parts.
type transfers struct {
	mu      sync.Mutex
	waiting map[string]*transfer
}

type transfer struct {
	received []byte        // of a request
	rest     io.ReadCloser // of a reply
	expiry   *time.Timer
}

func (t *transfer) end() {
	if t != nil && t.rest != nil {
		t.rest.Close()
	}
}

// put keeps a transfer until its next part is asked for, if there is room.
func (ts *transfers) put(key string, t *transfer) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	held := len(t.received)
	for _, other := range ts.waiting {
		held += len(other.received)
	}
	if len(ts.waiting) >= maxTransfers || held > 2*wire.MaxSQLSize.Max {
		t.end()
		return false
	}
	if ts.waiting == nil {
		ts.waiting = map[string]*transfer{}
	}
	ts.waiting[key], t.expiry = t, time.AfterFunc(partTimeout, func() { ts.take(key).end() })
	return true
}

// take gives a waiting transfer, or nil.
func (ts *transfers) take(key string) *transfer {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.waiting[key]
	if t != nil {
		t.expiry.Stop()
		delete(ts.waiting, key)
	}
	return t
}

func (ts *transfers) abandon() {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for _, t := range ts.waiting {
		t.expiry.Stop()
		t.end()
	}
	clear(ts.waiting)
}

// joinParts reports whether the request is whole. If not, it has answered it.
func (r *request) joinParts() (whole bool) {
	header := r.header.Get(wire.HeaderPart)
	if header == "" {
		return true
	}
	var name string
	var offset, total int
	if _, err := fmt.Sscan(header, &name, &offset, &total); err != nil || offset < 0 || len(r.body) > total-offset {
		r.refuse(fmt.Errorf("the header %s must be a name, the offset of this part and the size of the whole", wire.HeaderPart), false)
		return false
	}
	if total > wire.MaxSQLSize.Max {
		r.refuse(wire.MaxSQLSize.Exceeded("split the file"), false)
		return false
	}
	key := "request " + name
	t := r.transfers.take(key)
	if offset == 0 {
		t = &transfer{}
	} else if t == nil || len(t.received) != offset {
		r.refuse(errTransferLost, true)
		return false
	}
	if t.received = append(t.received, r.body...); len(t.received) == total {
		r.body = t.received
		return true
	}
	if r.transfers.put(key, t) {
		r.send([]byte("{}"), nil)
	} else {
		r.refuse(errBusy, true)
	}
	return false
}

func (r *request) partSize() int { return int(r.conn.MaxPayload()) - wire.HeaderRoom }

// sendInParts starts a reply that the client fetches piece by piece, so that a slow one is never overrun.
func (r *request) sendInParts(body io.ReadCloser) {
	if r.header.Get(wire.HeaderNext) != wire.NextAccepted {
		body.Close()
		allowed := wire.MaxMessageSize
		allowed.Max = r.partSize()
		r.refuse(allowed.Exceeded(fmt.Sprintf("add a LIMIT, or take the reply in parts with the header %s: %s", wire.HeaderNext, wire.NextAccepted)), false)
		return
	}
	go r.sendPart(&transfer{rest: body})
}

func (r *request) sendNextPart(token string) {
	if t := r.transfers.take("reply " + token); t != nil {
		go r.sendPart(t)
	} else {
		r.refuse(errTransferLost, true)
	}
}

func (r *request) sendPart(t *transfer) {
	size := min(r.partSize(), 1<<20)
	part, err := io.ReadAll(io.LimitReader(t.rest, int64(size)))
	switch token := rand.Text(); {
	case err != nil:
		t.end()
		r.refuse(err, false)
	case len(part) < size:
		t.end()
		r.send(part, nil)
	case r.transfers.put("reply "+token, t):
		r.send(part, nats.Header{wire.HeaderNext: {token}})
	default:
		r.refuse(errBusy, true)
	}
}
