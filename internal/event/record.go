package event

// RecordKind says what a Record asks of the engine. The numbers are stored, so they never change.
type RecordKind uint8

const (
	// RecordPositions carries a Batch for the stream Target.
	RecordPositions RecordKind = iota + 1
	// RecordStatements carries SQL text: one or more statements, run in order until one fails.
	RecordStatements
	// RecordTick says that nothing waits to be read at Wall, so the clocks of silent streams may move.
	// Its Body may list, between spaces, streams that do have a backlog.
	RecordTick
	// RecordResume marks the start of a server. The time since the record before it was not running time.
	RecordResume
	// RecordMeasures carries a Batch for the measure Target.
	RecordMeasures
	// RecordSourced carries one message of the source of the stream Target: its sequence, then a Batch.
	RecordSourced
	// RecordShare carries one partition's share of a Batch for the stream Target.
	RecordShare
	// RecordLetter carries what one part of a cluster tells another.
	RecordLetter
	// RecordPrepare carries a statement that is about to run, so that the parts can get ready for it.
	RecordPrepare
	// RecordQuestion asks a part for its share of a statement's rows. It is never logged.
	RecordQuestion
)

// Record is one input of the engine. The engine's state and results are a function of its records alone.
type Record struct {
	Kind   RecordKind
	Wall   int64  // the wall clock at arrival, in nanoseconds since 1970
	Target string // a stream or measure
	MsgID  string // the sender's Nats-Msg-Id, if any
	Body   []byte // a Batch or SQL text; the engine keeps no reference to it
}

// Outcome is the engine's answer to one Record. It borrows no memory.
type Outcome struct {
	// Err is why the whole record, or a statement of it, failed. A statement's is a *sql.Error.
	Err error
	// Repeat says that MsgID was seen before: this is the first outcome again, and nothing was applied.
	Repeat bool

	Accepted int // positions or measure values, those of INSERT too
	Rejected []Rejection
	Warnings []string
	// Answers has an entry for each statement that gives rows.
	Answers []Answer
}

// Answer computes the rows of a statement from what the engine held when the statement ran.
// It may be called later and on any goroutine, so that a heavy SELECT holds up nothing.
// Call it at most once.
type Answer func() (*Table, error)

// Table is the rows of a plain SELECT, SHOW or EXPLAIN. It borrows no memory.
type Table struct {
	Columns  []string
	Rows     [][]Value
	Warnings []string
}

// Format is the encoding of a query's result messages.
type Format uint8

// The formats of results.
const (
	JSON Format = iota
	MessagePack
)

// Row is one result of a continuous query. The Row and all that it refers to are reused
// after the call that receives it returns, except the strings Query, Event and Reason.
type Row struct {
	Query  string
	Format Format
	Seq    uint64
	// Partitioned says that the query reads a partitioned stream. Seq then counts for each Part.
	Partitioned bool
	Part        int
	Time        int64
	// Event and Reason are set for EMIT CHANGES. A dwell or a cross has no reason.
	Event, Reason string
	Columns       []string
	Values        []Value
}

// Sink receives what the engine gives out, on the engine's goroutine and in order.
type Sink interface {
	Row(*Row)
	// Rejected reports one refused entry of a stream or measure.
	Rejected(target string, r Rejection)
	// Warning reports what belongs to no statement, such as positions that missed their window.
	Warning(text string)
}
