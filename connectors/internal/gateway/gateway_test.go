package gateway

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/internal/event"
)

func TestAnAckAlwaysFitsInAMessage(t *testing.T) {
	o := event.Outcome{Accepted: 1, Rejected: make([]event.Rejection, 50_000)}
	var reply wire.Reply
	ack := appendAck(nil, &o)
	if err := json.Unmarshal(ack, &reply); err != nil || len(ack) > 1<<20 || reply.Unlisted == 0 || len(reply.Rejected)+reply.Unlisted != 50_000 {
		t.Fatalf("%d bytes list %d and leave out %d: %v", len(ack), len(reply.Rejected), reply.Unlisted, err)
	}
}

func TestAFaultInOneAnswerIsOnlyAnError(t *testing.T) {
	defer func(max int) { maxReplySize.Max = max }(maxReplySize.Max)
	maxReplySize.Max = 100
	long := &event.Table{Columns: []string{"note"}, Rows: [][]event.Value{{event.Text(strings.Repeat("x", 100))}}}
	for want, answer := range map[string]event.Answer{
		"max_reply_size":   func() (*event.Table, error) { return long, nil },
		"please report it": func() (*event.Table, error) { panic("out of range") },
	} {
		if err := addRows(new(wire.Reply), []event.Answer{answer}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
