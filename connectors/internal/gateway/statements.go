package gateway

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/connectors/internal/worker"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/limit"
	"github.com/gridlight-dev/gridlight/internal/sql"
)

// ServiceName is the engine's name among NATS services.
const ServiceName = "gridlight"

var maxReplySize = limit.Limit{Name: "max_reply_size", Max: 256 << 20, Unit: "bytes in a reply"}

var semanticVersion = regexp.MustCompile(`\d+\.\d+\.\d+`)

// service is the NATS service of statements and backups on one connection.
type service struct {
	*Gateway
	conn  *nats.Conn
	micro micro.Service
}

// request is one whole request, its parts joined.
type request struct {
	*service
	reply  string // empty if there is no subject that may be answered
	header nats.Header
	body   []byte
}

func (g *Gateway) listenForStatements(conn *nats.Conn, prefix string) (err error) {
	s := &service{Gateway: g, conn: conn}
	s.micro, err = micro.AddService(conn, micro.Config{
		Name: ServiceName, Version: cmp.Or(semanticVersion.FindString(g.Version), "0.0.0"),
		Description: "Continuous SQL over moving things", QueueGroupDisabled: true,
	})
	if err != nil {
		return err
	}
	g.mu.Lock()
	g.services = append(g.services, s)
	g.mu.Unlock()
	add := func(subject string, handle func(*request)) error {
		return s.micro.AddEndpoint(subject[1:], micro.HandlerFunc(func(m micro.Request) { s.receive(m, handle) }), micro.WithEndpointSubject(prefix+subject))
	}
	return cmp.Or(add(wire.SQL, (*request).run), add(wire.Select, (*request).runReadOnly), add(wire.Backup, (*request).backUp), conn.Flush())
}

func (s *service) receive(m micro.Request, handle func(*request)) {
	r := &request{service: s, header: nats.Header(m.Headers()), body: m.Data()}
	if wire.SafeReply(m.Reply()) {
		r.reply = m.Reply()
	}
	if token := r.header.Get(wire.HeaderNext); token != "" && token != wire.NextAccepted {
		r.sendNextPart(token)
	} else if r.joinParts() {
		handle(r)
	}
}

func (r *request) run() {
	if wire.ReadOnly(event.Borrow(r.body)) {
		r.read()
		return
	}
	r.tick(true)
	record := event.Record{Kind: event.RecordStatements, MsgID: messageID(r.header), Body: r.body}
	r.body = nil
	if err := r.Worker.Submit(&record, worker.Sender{Answer: r.applied}); err != nil {
		r.refuse(err, true)
	}
}

func (r *request) applied(_ string, o *event.Outcome) {
	if len(o.Answers) == 0 {
		r.answer(o)
		return
	}
	go func(o event.Outcome) {
		r.answering <- struct{}{}
		defer func() { <-r.answering }()
		r.answer(&o)
	}(*o)
}

func (r *request) runReadOnly() {
	if !wire.ReadOnly(event.Borrow(r.body)) {
		r.refuse(errors.New("this subject takes only SELECT, SHOW and EXPLAIN; send other statements to "+wire.Prefix+wire.SQL), false)
		return
	}
	r.read()
}

func (r *request) read() {
	r.answering <- struct{}{}
	r.tick(true)
	o := r.Worker.Read(r.body)
	go func() {
		defer func() { <-r.answering }()
		r.answer(&o)
	}()
}

// answer computes the rows of an outcome and sends them.
func (r *request) answer(o *event.Outcome) {
	reply := wire.Reply{Rows: []json.RawMessage{}, Warnings: append([]string{}, o.Warnings...), Accepted: o.Accepted, Rejected: o.Rejected}
	if err := cmp.Or(addRows(&reply, o.Answers), o.Err); err != nil {
		reply.Error = failureOf(err)
		if len(reply.Rows) == 0 && len(reply.Warnings) == 0 {
			reply.Rows, reply.Warnings = nil, nil
		}
		if r.reply == "" {
			r.Logger.Warn("a statement that wanted no reply failed", "error", err)
		}
	}
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(reply); err != nil {
		r.refuse(err, false)
		return
	}
	body.Truncate(body.Len() - len("\n"))
	if body.Len() > r.partSize() {
		r.sendInParts(io.NopCloser(&body))
	} else {
		r.send(body.Bytes(), errorHeader(reply.Error))
	}
}

func addRows(reply *wire.Reply, answers []event.Answer) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the statement met a fault in gridlight; please report it: %v", cause)
		}
	}()
	var row []byte
	size := 0
	for _, answer := range answers {
		table, err := answer()
		if err != nil {
			return err
		}
		reply.Columns, reply.Warnings = table.Columns, append(reply.Warnings, table.Warnings...)
		for i := range table.Rows {
			row = table.AppendJSON(row[:0], i)
			if size += len(row); size > maxReplySize.Max {
				reply.Rows = nil
				return maxReplySize.Exceeded("add a LIMIT, or select fewer columns")
			}
			reply.Rows = append(reply.Rows, bytes.Clone(row))
		}
	}
	return nil
}

func failureOf(err error) *wire.Failure {
	var placed *sql.Error
	if errors.As(err, &placed) {
		return &wire.Failure{Message: placed.Err.Error(), Line: placed.Line, Column: placed.Column}
	}
	return &wire.Failure{Message: err.Error(), Retry: errors.Is(err, worker.ErrUnavailable)}
}

// errorHeader marks a failure as NATS services do.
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

func (r *request) backUp() {
	archive, w := io.Pipe()
	go func() { w.CloseWithError(r.Backup(w)) }()
	r.sendInParts(archive)
}

func (r *request) refuse(why error, retry bool) {
	header := errorHeader(&wire.Failure{Retry: retry})
	header.Set(wire.HeaderFailed, "true")
	r.send(wire.Refusal(why, retry), header)
}

func (r *request) send(data []byte, header nats.Header) {
	if r.reply != "" {
		_ = r.conn.PublishMsg(&nats.Msg{Subject: r.reply, Header: header, Data: data}) // the sender of an unanswered request sends it again
	}
}
