package gateway

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/gridlight-dev/gridlight/connectors/internal/metrics"
	"github.com/gridlight-dev/gridlight/connectors/internal/queue"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// Past this backlog, messages that want no reply are dropped, which leaves room for those that do.
// At twice this, the NATS client drops any.
const (
	backlogMessages = 250_000
	backlogBytes    = 48 << 20
)

// intake is one subscription to positions or to measure values.
type intake struct {
	*Gateway
	conn   *nats.Conn
	sub    *nats.Subscription
	prefix string
	kind   event.RecordKind
	route  Route
	answer func(reply string, o *event.Outcome) // acknowledge, bound once
	lost   int                                  // the drops of sub that are counted; guarded by Gateway.mu

	// These belong to the subscription's goroutine.
	decoder decode.Decoder
	batch   event.Batch
	next    map[string]uint64 // for each ordered publisher, how many of its messages were submitted

	acking sync.Mutex
	ack    []byte
}

func (l *Listener) addIntake(conn *nats.Conn, prefix string, kind event.RecordKind, route Route) (err error) {
	g := l.gateway
	in := &intake{Gateway: g, conn: conn, prefix: prefix, kind: kind, route: route, next: map[string]uint64{}}
	in.answer = in.acknowledge
	if in.sub, err = conn.Subscribe(prefix+">", in.receive); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.intakes, l.intakes = append(g.intakes, in), append(l.intakes, in)
	return in.sub.SetPendingLimits(2*backlogMessages, 2*backlogBytes)
}

var errOutOfOrder = errors.New("an earlier message of this publisher has not arrived; send them again, oldest first")

func (in *intake) receive(m *nats.Msg) {
	if !wire.SafeReply(m.Reply) {
		m.Reply = ""
		if messages, bytes, _ := m.Sub.Pending(); messages > backlogMessages || bytes > backlogBytes {
			in.drop(metrics.Overload)
			return
		}
	}
	if err := in.NoRoom(); err != nil {
		in.refuse(m.Reply, err, metrics.DiskFull)
	} else if !in.inOrder(m.Header.Get(wire.HeaderOrder)) {
		in.refuse(m.Reply, errOutOfOrder, metrics.Overload)
	} else if err := in.submit(m); err != nil {
		in.refuse(m.Reply, err, metrics.Stopped)
	}
}

func (in *intake) submit(m *nats.Msg) error {
	target, id, _ := strings.Cut(m.Subject[len(in.prefix):], ".")
	if in.kind == event.RecordPositions {
		in.batch = in.decoder.Positions(in.batch[:0], m.Data, wire.Name(id))
	} else {
		in.batch = in.decoder.Measures(in.batch[:0], m.Data)
	}
	record := event.Record{Kind: in.kind, Target: wire.Name(target), MsgID: messageID(m.Header), Body: in.batch}
	if cap(in.batch) > 1<<20 {
		in.batch = nil
	}
	return in.route(queue.Sender{Answer: in.answer, Address: m.Reply}, record)
}

// inOrder reports whether every earlier message of the publisher has been submitted. Forgetting a publisher,
// as a restart does, is safe: it sends again from its oldest unanswered message, which always passes.
func (in *intake) inOrder(header string) bool {
	if header == "" {
		return true
	}
	var publisher string
	var n, oldest uint64
	if _, err := fmt.Sscanf(header, "%64s %d %d", &publisher, &n, &oldest); err != nil {
		return true
	}
	if n > max(oldest, in.next[publisher]) {
		return false
	}
	if len(in.next) >= 1<<16 {
		clear(in.next)
	}
	in.next[publisher] = max(in.next[publisher], n+1)
	return true
}

// refuse tells the sender why its message was not applied or, if it cannot be told, counts a drop.
func (in *intake) refuse(reply string, why error, cause string) {
	if reply == "" {
		in.drop(cause)
		return
	}
	in.reply(reply, wire.Refusal(why, cause != metrics.Refused))
}

func (in *intake) reply(subject string, data []byte) {
	_ = in.conn.Publish(subject, data) // the sender of an unanswered message sends it again
}

func (in *intake) acknowledge(reply string, o *event.Outcome) {
	switch {
	case errors.Is(o.Err, queue.ErrUnavailable):
		in.refuse(reply, o.Err, metrics.Stopped)
	case o.Err != nil:
		in.refuse(reply, o.Err, metrics.Refused)
	case reply != "":
		in.acking.Lock()
		defer in.acking.Unlock()
		in.ack = appendAck(in.ack[:0], o)
		in.reply(reply, in.ack)
	}
}

// listedBytes of rejections and warnings fit in any NATS message.
const listedBytes = 768 << 10

func appendAck(dst []byte, o *event.Outcome) []byte {
	dst = append(strconv.AppendInt(append(dst, `{"accepted":`...), int64(o.Accepted), 10), `,"rejected":[`...)
	listed := 0
	for ; listed < len(o.Rejected) && len(dst) < listedBytes; listed++ {
		if listed > 0 {
			dst = append(dst, ',')
		}
		dst = appendJSON(dst, &o.Rejected[listed])
	}
	dst = append(dst, ']')
	if listed < len(o.Rejected) {
		dst = fmt.Appendf(dst, `,"unlisted":%d`, len(o.Rejected)-listed)
	}
	if len(o.Warnings) > 0 {
		dst = appendJSON(append(dst, `,"warnings":`...), o.Warnings[:min(len(o.Warnings), 100)])
	}
	return append(dst, '}')
}

func appendJSON(dst []byte, plain any) []byte {
	data, _ := json.Marshal(plain) // texts, numbers and lists of them always encode
	return append(dst, data...)
}
