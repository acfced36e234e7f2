// Package wire holds what a client and a server agree on: subjects, headers and the form of replies.
// docs/subjects.md describes them.
package wire

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/limit"
	"github.com/gridlight-dev/gridlight/internal/sql"
)

// Prefix starts every public subject.
const Prefix = "gridlight"

// What follows the prefix in the subjects that the engine listens on.
const (
	Positions = ".pos."
	Measures  = ".measure."
	SQL       = ".sql"
	Select    = ".select" // as SQL, for statements that change nothing
	Backup    = ".backup"
	// Lane and a part's number make a longer prefix, under which that part's owner takes positions.
	Lane = ".lane."
)

// The starts of the subjects that only the engine may publish to.
const (
	Result   = Prefix + ".result."
	Stored   = Prefix + ".stored."
	Rejected = Prefix + ".rejected."
	Log      = Prefix + ".log."
	// Private starts the engine's own inboxes.
	Private = "_GRIDLIGHT"
)

// The JetStream streams.
const (
	ResultStream = "GRIDLIGHT_RESULTS"
	LogStream    = "GRIDLIGHT_LOG"
)

// Headers.
const (
	// HeaderOrder is "PUBLISHER N OLDEST": this is the publisher's message N, and all before OLDEST have their reply.
	HeaderOrder = "Gridlight-Order"
	// HeaderPart is "UPLOAD OFFSET TOTAL": the body is that part of a longer request.
	HeaderPart = "Gridlight-Part"
	// HeaderNext on a reply is the token that fetches its next part. On a request it is
	// such a token, or NextAccepted to say that the sender knows how to use one.
	HeaderNext   = "Gridlight-Next"
	NextAccepted = "accepted"
	// HeaderFailed marks a reply that is a JSON error where other bytes were due.
	HeaderFailed = "Gridlight-Failed"
)

// HeaderRoom is the bytes of a message that are left free for its headers.
const HeaderRoom = 4 << 10

// The limits on what is sent.
var (
	MaxMessageSize = limit.Limit{Name: "max_message_size", Max: 8 << 20, Unit: "bytes in a message"}
	MaxSQLSize     = limit.Limit{Name: "max_sql_size", Max: 256 << 20, Unit: "bytes of SQL in a request"}
)

// Failure is the "error" of a reply.
type Failure struct {
	Message string `json:"message"`
	Line    int    `json:"line,omitempty"`
	Column  int    `json:"column,omitempty"`
	// Retry says that the cause may pass, and that the request may be sent again with its Nats-Msg-Id.
	Retry bool `json:"retry,omitempty"`
}

func (f *Failure) Error() string { return f.Message }

// Reply is the answer to a position message or to SQL.
type Reply struct {
	Error    *Failure          `json:"error,omitempty"`
	Columns  []string          `json:"columns,omitempty"`
	Rows     []json.RawMessage `json:"rows,omitzero"`
	Warnings []string          `json:"warnings,omitzero"`
	Accepted int               `json:"accepted,omitempty"`
	Rejected []event.Rejection `json:"rejected,omitzero"`
	// Unlisted counts the rejections that did not fit in the reply.
	Unlisted int `json:"unlisted,omitempty"`
}

// Refusal gives the reply for a request that was not carried out.
func Refusal(cause error, retry bool) []byte {
	data, _ := json.Marshal(Reply{Error: &Failure{Message: cause.Error(), Retry: retry}}) // plain fields always encode
	return data
}

// ReadOnly reports whether text is statements that can change nothing. A long text is taken
// to change something, which spares a second reading of a region file.
func ReadOnly(text string) bool {
	if len(text) > 4<<20 {
		return false
	}
	statements, _ := sql.Parse(text) // the engine runs those before the fault, and reports it
	return !slices.ContainsFunc(statements, func(s sql.Statement) bool { return !sql.ReadOnly(s) })
}

// Token spells a name as one token of a subject. Bytes that mean something there become %XX.
func Token(name string) string {
	special := func(r rune) bool { return r <= ' ' || r == 0x7f || strings.ContainsRune(".*>%", r) }
	if !strings.ContainsFunc(name, special) {
		return name
	}
	var token []byte
	for _, b := range []byte(name) {
		if special(rune(b)) {
			token = fmt.Appendf(token, "%%%02X", b)
		} else {
			token = append(token, b)
		}
	}
	return string(token)
}

// Name undoes Token. A token that Token cannot have made is its own name.
func Name(token string) string {
	if strings.IndexByte(token, '%') >= 0 {
		if name, err := url.PathUnescape(token); err == nil {
			return name
		}
	}
	return token
}

// StoredSubject gives the subject under which one part stores a query's results.
func StoredSubject(query string, part int) string {
	return Stored + Token(query) + "." + strconv.Itoa(part)
}

// SafeReply reports whether an answer may be sent to a reply subject. The sender chooses that subject,
// so without this check it could have the engine write to the log or to a query's subscribers.
func SafeReply(subject string) bool {
	return subject != "" && subject[0] != '$' && !strings.HasPrefix(subject, Prefix+".") && !strings.HasPrefix(subject, Private)
}
