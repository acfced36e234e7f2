// Package decode turns position and measure messages into batches, and back. It owns the names
// that fields may go by and the limits on one position. It imports only event and limit.
//
// Decoding never fails: what cannot be read becomes a rejection in its place in the batch.
// Whether coordinates are in range and times plausible is for the engine to judge.
//
// The JSON and MessagePack readers are our own because they guess each key from the one before it,
// which no library can do, and carry on after a damaged position. BenchmarkDecode compares them.
package decode

import (
	"bytes"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/limit"
)

// maxRejections bounds what a message of junk costs: a note is far longer than the byte it may stand for.
var maxRejections = limit.Limit{Name: "max_rejections", Max: 10_000, Unit: "unreadable positions in a message"}

// Decoder decodes on one goroutine, and allocates nothing for a position whose keys it has seen.
// The zero value is ready for use.
type Decoder struct {
	// Naming, if set before the first use, takes the place of PositionKey and MeasureKey.
	Naming func(name string) Key
	// ReadTime, if set, takes the place of Time.
	ReadTime func(event.Value) (int64, error)

	entry
	keys  keyCache
	text  []byte // holds the texts of the entry that are not a plain run of the input
	array []byte // a MessagePack array, on its way into text
}

// Positions appends the positions of a message to dst. subjectID is the id of those that have none.
func (d *Decoder) Positions(dst event.Batch, body []byte, subjectID string) event.Batch {
	return d.message(dst, body, Cursor{DefaultID: subjectID})
}

// Measures appends the values of a measure message to dst.
func (d *Decoder) Measures(dst event.Batch, body []byte) event.Batch {
	return d.message(dst, body, Cursor{Measures: true})
}

func (d *Decoder) message(dst event.Batch, body []byte, c Cursor) event.Batch {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	if len(bytes.TrimSpace(body)) == 0 {
		return dst.Reject(event.CauseMalformed, "the message is empty", "")
	}
	c.Msgpack = IsMsgpack(body[0])
	for d.rejected = 0; len(body) > 0; {
		if d.rejected >= maxRejections.Max {
			return dst.Reject(event.CauseLimit, maxRejections.Exceeded("the rest of it was not read").Error(), "")
		}
		var n int
		dst, n = d.Step(dst, &c, body)
		body = body[n:]
	}
	return c.End(dst)
}

// Cursor is the place of a Decoder in a message or file.
type Cursor struct {
	Msgpack   bool   // else JSON
	Measures  bool   // else positions
	DefaultID string // for positions that have none

	lines      bool // JSON: an object came outside any array, so a later array is a bad line
	unbalanced bool // JSON: an element had no end, so seeking the end of another is in vain
	open       int  // elements left in the array being read; JSON, which does not count them, has 1
}

// InArray reports whether c is inside an array of positions.
func (c *Cursor) InArray() bool { return c.open > 0 }

// End appends a rejection if the input ended inside an array.
func (c *Cursor) End(dst event.Batch) event.Batch {
	if c.InArray() {
		return dst.Reject(event.CauseMalformed, "the array is cut short", "")
	}
	return dst
}

// Step reads one entry or one run of punctuation from rest, which must not be empty, and says how
// many bytes that took: at least one. An entry that rest does not hold whole is rejected.
func (d *Decoder) Step(dst event.Batch, c *Cursor, rest []byte) (event.Batch, int) {
	if c.Msgpack {
		return d.stepMsgpack(dst, c, event.Borrow(rest))
	}
	return d.stepJSON(dst, c, event.Borrow(rest))
}

// Fields appends the position that one row of an INSERT spells.
func (d *Decoder) Fields(dst event.Batch, names []string, values []event.Value) event.Batch {
	return d.row(dst, Cursor{}, names, values)
}

// MeasureFields is Fields for the value of a measure.
func (d *Decoder) MeasureFields(dst event.Batch, names []string, values []event.Value) event.Batch {
	return d.row(dst, Cursor{Measures: true}, names, values)
}

func (d *Decoder) row(dst event.Batch, c Cursor, names []string, values []event.Value) event.Batch {
	root := d.keys.root(formRow, c.Measures)
	d.Begin()
	for i, name := range names {
		if key := d.child(root, name, name); key != nil {
			d.Add(&key.Key, values[i])
		}
	}
	dst, ok := d.Commit(dst, &c)
	if ok {
		return dst
	}
	input := []byte{'{'}
	for i, name := range names {
		input = appendMember(input, name, values[i])
	}
	return d.Reject(dst, string(append(input, '}')))
}
