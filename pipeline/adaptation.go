package pipeline

import (
	"slices"

	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/plan"
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
	"github.com/gridlight-dev/gridlight/operators"
)

type adaptationSettings struct{}

var adaptationOptions = map[string]option{}

// adaptation plans a stream's queries.
type adaptation struct{ stream *stream }

// planning is what adaptation keeps about one query.
type planning struct {
	replans int
	cause   string
}

func newAdaptation(s *stream) *adaptation { return &adaptation{stream: s} }

// admit gives a new or loaded query its first plan.
func (a *adaptation) admit(q *query) {
	where := q.compiled.Where
	first := func(c *operators.Condition) []*operators.Condition {
		return append([]*operators.Condition{c}, slices.DeleteFunc(slices.Clone(where.Order), func(o *operators.Condition) bool { return o == c })...)
	}
	spatial := slices.IndexFunc(where.Order, func(c *operators.Condition) bool { return c.Kind == plan.Inside || c.Kind == plan.Near })
	switch need := q.compiled.Need(); {
	case need == operators.NeedsNone:
	case need == operators.NeedsAnchored:
		q.route(byGrid, first(where.Anchor))
	case need == operators.NeedsAll || len(where.Order) == 0:
		q.route(byScan, where.Order)
	case spatial == 0 || spatial > 0 && !q.compiled.Plan.Fixed:
		q.route(byGrid, first(where.Order[spatial]))
	case where.Order[0].Column != "":
		q.route(byAttribute, where.Order)
	default:
		q.route(byScan, where.Order)
	}
}

// dismiss forgets a query that is being dropped, replaced or stopped.
func (a *adaptation) dismiss(*query) {}

// reshaped follows a change to some members of an area.
func (a *adaptation) reshaped(*world.Area, []uint32) {}

func (a *adaptation) moved(*world.Object, *world.Report) {}
func (a *adaptation) configure()                         {}
func (a *adaptation) tick(int64)                         {}
func (a *adaptation) save(*codec.Writer)                 {}
func (a *adaptation) load(*codec.Reader)                 {}
func (a *adaptation) close()                             {}
func (a *adaptation) showHistogram() *event.Table        { return &event.Table{} }

func (e *Engine) explain(s *sql.Explain) (event.Answer, error) {
	if s.Select != nil && e.measures.has(s.Select.From.Name.Text) {
		return e.measures.explain(s.Select)
	}
	return nil, sql.Errorf(s, "EXPLAIN is not available in this version")
}
