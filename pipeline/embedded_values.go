package pipeline

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// Position is one report of one object.
type Position struct {
	ID       string
	Time     time.Time // the wall clock's, if zero
	Lon, Lat float64   // x and y in a planar stream
	// Attrs holds texts, numbers, booleans and nils, of any Go type. A nested field is a name with a dot.
	Attrs   map[string]any
	Deleted bool // removes the object
}

// Result is what one call of an Embedded engine caused. It shares no memory with the engine.
type Result struct {
	// Rows has those of continuous queries, then those of each SELECT, SHOW and EXPLAIN.
	Rows     []Row
	Rejected []Rejection
	Warnings []string
}

// Row is one result. Only Values is set for the answer to a statement.
type Row struct {
	Query         string
	Seq           uint64
	Time          time.Time
	Event, Reason string // for EMIT CHANGES
	// Values has each column as nil, a bool, a float64, a string, a time.Time or a time.Duration.
	Values map[string]any
}

// Rejection says why one position was refused.
type Rejection struct {
	Index  int    // its place in the Push or INSERT, from 0
	Reason string // for people
	Cause  string // for programs, such as "out_of_range"
}

type resultSink struct{ *Result }

func (s *resultSink) Row(r *event.Row) {
	at, _ := goValue(r.When()).(time.Time)
	s.Rows = append(s.Rows, Row{Query: r.Query, Seq: r.Seq, Time: at, Event: r.Event, Reason: r.Reason, Values: goValues(r.Columns, r.Values)})
}

func (s *resultSink) Rejected(_ string, r event.Rejection) {
	s.Result.Rejected = append(s.Result.Rejected, Rejection{Index: r.Index, Reason: r.Reason, Cause: string(r.Cause)})
}

func (s *resultSink) Warning(text string) { s.Warnings = append(s.Warnings, text) }

func goValues(columns []string, values []event.Value) map[string]any {
	all := make(map[string]any, len(columns))
	for i, name := range columns {
		all[strings.Clone(name)] = goValue(values[i])
	}
	return all
}

func goValue(v event.Value) any {
	switch v.Kind() {
	case event.KindBool:
		return v.Bool()
	case event.KindNumber:
		return v.Float()
	case event.KindText:
		return v.Clone().Text()
	case event.KindTime:
		return time.Unix(0, v.Nanos()).UTC()
	case event.KindInterval:
		return time.Duration(v.Nanos())
	}
	return nil
}

// appendTo goes through the decoder, so that the position meets the same limits as one in a message.
func (p *Position) appendTo(batch event.Batch, d *decode.Decoder) event.Batch {
	ts := event.NoTime
	if !p.Time.IsZero() {
		ts = max(int64(p.Time.Sub(time.Unix(0, 0))), event.NoTime+1) // Sub saturates where UnixNano would wrap
	}
	names := slices.AppendSeq([]string{"id", "ts", "lon", "lat", "deleted"}, maps.Keys(p.Attrs))
	values := []event.Value{event.Text(p.ID), event.Time(ts), event.Number(p.Lon), event.Number(p.Lat), event.Bool(p.Deleted)}
	slices.Sort(names[len(values):])
	for _, name := range names[len(values):] {
		v, ok := attributeValue(p.Attrs[name])
		if !ok {
			return batch.Reject(event.CauseMalformed, fmt.Sprintf("the attribute %q is a %T; use a text, a number or a boolean", name, p.Attrs[name]), "")
		}
		values = append(values, v)
	}
	return d.Fields(batch, names, values)
}

// attributeValue keeps a whole number that a float64 cannot hold as text, as messages do.
func attributeValue(x any) (_ event.Value, ok bool) {
	const exact = 1 << 53
	switch v := reflect.ValueOf(x); {
	case x == nil:
		return event.Value{}, true
	case v.Kind() == reflect.String:
		return event.Text(v.String()), true
	case v.Kind() == reflect.Bool:
		return event.Bool(v.Bool()), true
	case v.Kind() == reflect.Float32:
		return event.Number(decode.Float32(float32(v.Float()))), true
	case v.CanFloat():
		return event.Number(v.Float()), true
	case v.CanInt() && (v.Int() > exact || v.Int() < -exact):
		return event.Text(strconv.FormatInt(v.Int(), 10)), true
	case v.CanInt():
		return event.Number(float64(v.Int())), true
	case v.CanUint() && v.Uint() > exact:
		return event.Text(strconv.FormatUint(v.Uint(), 10)), true
	case v.CanUint():
		return event.Number(float64(v.Uint())), true
	}
	return event.Value{}, false
}
