package event

import (
	"encoding/binary"
	"math"
)

// Position is one report of one object. ID and Attrs borrow the memory of whatever it was read from.
type Position struct {
	ID    string
	TS    int64   // nanoseconds since 1970, or NoTime if the report had none
	X, Y  float64 // longitude and latitude in a wgs84 stream
	Attrs Attrs
	// Deleted asks to remove the object. X and Y then mean nothing.
	Deleted bool
}

// Same reports whether p and q are identical in every field.
func (p *Position) Same(q *Position) bool {
	return p.TS == q.TS && p.X == q.X && p.Y == q.Y && p.Deleted == q.Deleted && p.ID == q.ID && p.Attrs.Equal(q.Attrs)
}

// Cause is the class of a rejection. There are few, so that they can label a metric.
type Cause string

// The causes of rejection.
const (
	CauseMalformed   Cause = "malformed"
	CauseNoID        Cause = "no_id"
	CauseCoordinates Cause = "bad_coordinates"
	CauseTime        Cause = "bad_time"
	CauseRange       Cause = "out_of_range"
	CauseNullIsland  Cause = "null_island"
	CauseFuture      Cause = "max_future"
	CauseLimit       Cause = "limit"
	CauseRegion      Cause = "unknown_region"
	CauseClosedStep  Cause = "closed_step"
)

// Rejection says why one entry of a message, file or INSERT was refused.
type Rejection struct {
	Index  int    `json:"index"` // the entry's place, from 0
	Reason string `json:"reason"`
	Cause  Cause  `json:"cause"`
	Input  string `json:"input,omitempty"` // the entry as text, cut to a few hundred bytes
}

// Batch is a packed list of entries, as the log stores them. An entry is a position, or the note
// of one that could not be read: keeping those in place lets a replay rebuild every reply and count.
// Two batches appended to each other are a batch.
//
// A value for a measure travels as a position too: ID is the region, and X the value.
type Batch []byte

const (
	entryPosition = iota
	entryDeletion
	entryRejection

	fixedFields = 24 // ts, x and y
)

// Append adds a position.
func (b Batch) Append(p *Position) Batch {
	kind := byte(entryPosition)
	if p.Deleted {
		kind = entryDeletion
	}
	b = binary.LittleEndian.AppendUint64(append(b, kind), uint64(p.TS))
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(p.X))
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(p.Y))
	return appendText(appendText(b, p.ID), Borrow(p.Attrs))
}

// Reject adds the note of an entry that could not be read.
func (b Batch) Reject(cause Cause, reason, input string) Batch {
	return appendText(appendText(appendText(append(b, entryRejection), string(cause)), reason), input)
}

// Next reads the first entry of b, which must not be empty, and gives the rest.
// A position goes to p. Otherwise it gives the rejection, whose Index the caller sets.
// Damaged bytes read as one rejection that ends the batch.
func (b Batch) Next(p *Position) (Batch, *Rejection) {
	switch kind := b[0]; {
	case kind <= entryDeletion && len(b) > 1+fixedFields:
		p.Deleted = kind == entryDeletion
		p.TS = int64(binary.LittleEndian.Uint64(b[1:]))
		p.X = math.Float64frombits(binary.LittleEndian.Uint64(b[9:]))
		p.Y = math.Float64frombits(binary.LittleEndian.Uint64(b[17:]))
		id, rest := cutText(b[1+fixedFields:])
		p.ID = Borrow(id)
		if p.Attrs, rest = cutText(rest); rest != nil {
			return rest, nil
		}
	case kind == entryRejection:
		cause, rest := cutText(b[1:])
		reason, rest := cutText(rest)
		if input, rest := cutText(rest); rest != nil {
			return rest, &Rejection{Cause: Cause(cause), Reason: string(reason), Input: string(input)}
		}
	}
	return nil, &Rejection{Cause: CauseMalformed, Reason: "the rest of the batch is damaged"}
}
