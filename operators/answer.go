package operators

import (
	"slices"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/plan"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// Table answers a plain SELECT over the objects as they are now.
func (q *Query) Table() (*event.Table, error) {
	table := &event.Table{}
	if !q.columns.star {
		table.Columns = q.columns.names
	}
	err := q.answer(q.scan, func(names []string, values []event.Value) {
		row := make([]event.Value, len(table.Columns))
		for i, v := range values {
			at := i
			if q.columns.star { // objects differ in their attributes, and the table has them all
				if at = slices.Index(table.Columns, names[i]); at < 0 {
					at = len(table.Columns)
					table.Columns, row = append(table.Columns, strings.Clone(names[i])), append(row, event.Value{})
				}
			}
			row[at] = v.Clone()
		}
		table.Rows = append(table.Rows, row)
	})
	for i, row := range table.Rows {
		table.Rows[i] = append(row, make([]event.Value, len(table.Columns)-len(row))...)
	}
	return table, err
}

// source binds the environment to each row that passes the conditions, in any order, and calls visit.
type source func(visit func() error) error

// answer computes a whole answer.
func (q *Query) answer(rows source, emit func(names []string, values []event.Value)) error {
	q.env.Now = q.Clock()
	if q.grouping == nil {
		if err := rows(q.sorter.add); err != nil {
			return err
		}
		q.sorter.drain(emit)
		return nil
	}
	var all groups
	if len(q.grouping.keys) == 0 {
		q.grouping.find(&all, nil) // aggregates give their row even when nothing matches
	}
	if err := rows(func() error { return q.grouping.add(&all, &q.env) }); err != nil {
		return err
	}
	if err := q.grouping.finish(&all); err != nil {
		return err
	}
	q.sorter.drain(emit)
	return nil
}

// scan is the source that judges the objects afresh.
func (q *Query) scan(visit func() error) error {
	p, s := q.Plan, q.Streams[0]
	switch {
	case len(p.Tables) == 0:
		if q.Where.rest(&q.env) {
			return visit()
		}
		return nil
	case p.Nearest != nil && p.Form == plan.Every:
		return q.nearest(visit)
	case p.Nearest != nil: // for one answer, a scan is cheaper than building the index
		if _, known := q.centre(&q.env); !known {
			return nil
		}
	}
	pairs := 0
	for _, slot := range q.candidates() {
		o := s.Objects.At(slot)
		var members []uint32
		if p.Join() {
			members = q.pairs(o, &o.Report, true, false)
			if pairs += len(q.neighbours); pairs > maxPairs.Max {
				return maxPairs.Exceeded("join on a shorter distance")
			}
		} else {
			members = q.match(s, o, &o.Report, false)
		}
		if err := q.visitAll(o, members, visit); err != nil {
			return err
		}
	}
	return nil
}

func (q *Query) visitAll(o *world.Object, members []uint32, visit func() error) error {
	for _, member := range members {
		q.bind(&o.Report, member)
		if err := visit(); err != nil {
			return err
		}
	}
	return q.fault
}
