// Package transfer is the answering side of requests and replies that may be longer than one NATS message.
// wire.Upload and wire.Download are the asking side.
package transfer

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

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

// Server keeps the requests and replies that are between two parts. The zero value is ready.
type Server struct {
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
func (s *Server) put(key string, t *transfer) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	held := len(t.received)
	for _, other := range s.waiting {
		held += len(other.received)
	}
	if len(s.waiting) >= maxTransfers || held > 2*wire.MaxSQLSize.Max {
		t.end()
		return false
	}
	if s.waiting == nil {
		s.waiting = map[string]*transfer{}
	}
	s.waiting[key], t.expiry = t, time.AfterFunc(partTimeout, func() { s.take(key).end() })
	return true
}

// take gives a waiting transfer, or nil.
func (s *Server) take(key string) *transfer {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.waiting[key]
	if t != nil {
		t.expiry.Stop()
		delete(s.waiting, key)
	}
	return t
}

// Abandon ends all that are under way.
func (s *Server) Abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.waiting {
		t.expiry.Stop()
		t.end()
	}
	clear(s.waiting)
}

// Request is one whole request, its parts joined.
type Request struct {
	Header nats.Header
	Body   []byte

	server *Server
	conn   *nats.Conn
	reply  string // empty if there is no subject that may be answered
}

// Receive takes a message. It gives the request that this completes, or nil if it has answered the message itself.
func (s *Server) Receive(conn *nats.Conn, m *nats.Msg) *Request {
	r := &Request{Header: m.Header, Body: m.Data, server: s, conn: conn}
	if wire.SafeReply(m.Reply) {
		r.reply = m.Reply
	}
	if token := r.Header.Get(wire.HeaderNext); token != "" && token != wire.NextAccepted {
		r.sendNextPart(token)
	} else if r.joinParts() {
		return r
	}
	return nil
}

// Answerable reports whether anyone waits for the reply.
func (r *Request) Answerable() bool { return r.reply != "" }

// Respond sends a reply of any size. failure, if not nil, marks it as NATS services mark theirs.
func (r *Request) Respond(body []byte, failure *wire.Failure) {
	if len(body) > r.partSize() {
		r.Stream(io.NopCloser(bytes.NewReader(body)))
	} else {
		r.send(body, errorHeader(failure))
	}
}

// Refuse sends an error in place of the reply.
func (r *Request) Refuse(why error, retry bool) {
	header := errorHeader(&wire.Failure{Retry: retry})
	header.Set(wire.HeaderFailed, "true")
	r.send(wire.Refusal(why, retry), header)
}

func errorHeader(f *wire.Failure) nats.Header {
	switch {
	case f == nil:
		return nil
	case f.Retry:
		return nats.Header{micro.ErrorCodeHeader: {"503"}, micro.ErrorHeader: {"try again"}}
	default:
		return nats.Header{micro.ErrorCodeHeader: {"400"}, micro.ErrorHeader: {"refused"}}
	}
}

func (r *Request) send(data []byte, header nats.Header) {
	if r.reply != "" {
		_ = r.conn.PublishMsg(&nats.Msg{Subject: r.reply, Header: header, Data: data}) // the sender of an unanswered request sends it again
	}
}

// joinParts reports whether the request is whole. If not, it has answered it.
func (r *Request) joinParts() (whole bool) {
	header := r.Header.Get(wire.HeaderPart)
	if header == "" {
		return true
	}
	var name string
	var offset, total int
	if _, err := fmt.Sscan(header, &name, &offset, &total); err != nil || offset < 0 || len(r.Body) > total-offset {
		r.Refuse(fmt.Errorf("the header %s must be a name, the offset of this part and the size of the whole", wire.HeaderPart), false)
		return false
	}
	if total > wire.MaxSQLSize.Max {
		r.Refuse(wire.MaxSQLSize.Exceeded("split the file"), false)
		return false
	}
	key := "request " + name
	t := r.server.take(key)
	if offset == 0 {
		t = &transfer{}
	} else if t == nil || len(t.received) != offset {
		r.Refuse(errTransferLost, true)
		return false
	}
	if t.received = append(t.received, r.Body...); len(t.received) == total {
		r.Body = t.received
		return true
	}
	if r.server.put(key, t) {
		r.send([]byte("{}"), nil)
	} else {
		r.Refuse(errBusy, true)
	}
	return false
}

func (r *Request) partSize() int { return int(r.conn.MaxPayload()) - wire.HeaderRoom }

// Stream starts a reply that the client fetches piece by piece, so that a slow one is never overrun.
func (r *Request) Stream(body io.ReadCloser) {
	if r.Header.Get(wire.HeaderNext) != wire.NextAccepted {
		body.Close()
		allowed := wire.MaxMessageSize
		allowed.Max = r.partSize()
		r.Refuse(allowed.Exceeded(fmt.Sprintf("add a LIMIT, or take the reply in parts with the header %s: %s", wire.HeaderNext, wire.NextAccepted)), false)
		return
	}
	go r.sendPart(&transfer{rest: body})
}

func (r *Request) sendNextPart(token string) {
	if t := r.server.take("reply " + token); t != nil {
		go r.sendPart(t)
	} else {
		r.Refuse(errTransferLost, true)
	}
}

func (r *Request) sendPart(t *transfer) {
	size := min(r.partSize(), 1<<20)
	part, err := io.ReadAll(io.LimitReader(t.rest, int64(size)))
	switch token := rand.Text(); {
	case err != nil:
		t.end()
		r.Refuse(err, false)
	case len(part) < size:
		t.end()
		r.send(part, nil)
	case r.server.put("reply "+token, t):
		r.send(part, nats.Header{wire.HeaderNext: {token}})
	default:
		r.Refuse(errBusy, true)
	}
}
