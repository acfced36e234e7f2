package operators

import (
	"strings"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/expr"
	"github.com/gridlight-dev/gridlight/internal/plan"
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// Env is what an expression reads.
type Env struct {
	// Reports has the position of each side.
	Reports [2]*world.Report
	// Fence is the anchor's fence that the row is about.
	Fence *world.Fence
	Now   int64
	// Before asks about the moment before the step that is being applied: shapes that it moves are where they were.
	Before bool

	group                  *group
	windowStart, windowEnd int64
}

type valueFunc = expr.Func[Env]

var boundFunctions = []string{"INSIDE", "DISTANCE", "WILL_BE_INSIDE", "NOW", "POINT", "OBJECT", "BOX", "CIRCLE", "RECT",
	"TUMBLE", "HOP", "APPROX_COUNT", "APPROX_DENSITY"}

// binder gives meaning to the columns and functions that concern one position or pair.
type binder struct {
	q *Query
	// deciding is set while a condition is compiled: the areas that it mentions can change the answer.
	deciding bool
	// bounded is set within a condition that a circle around its DISTANCE's point bounds.
	bounded bool
}

func (b *binder) compile(e sql.Expr) (valueFunc, error) {
	return expr.Compile(e, b.bind, boundFunctions...)
}

func (b *binder) bind(e sql.Expr) (valueFunc, error) {
	switch e := e.(type) {
	case *sql.Ident:
		return b.column(e)
	case *sql.Call:
		return b.call(e)
	default:
		return nil, nil
	}
}

func (b *binder) call(call *sql.Call) (valueFunc, error) {
	switch call.Name {
	case "NOW":
		return bindNow(call)
	case "DISTANCE":
		return b.distance(call)
	case "INSIDE", "WILL_BE_INSIDE":
		test, _, err := b.areaTest(call)
		if err != nil {
			return nil, err
		}
		return func(env *Env) event.Value { return event.Bool(test.any(env)) }, nil
	case "POINT", "OBJECT":
		return nil, sql.Errorf(call, "a point is not a value; use it in DISTANCE, CIRCLE or RECT")
	case "BOX", "CIRCLE", "RECT":
		return nil, sql.Errorf(call, "a shape is not a value; write INSIDE(%s(…))", call.Name)
	case "TUMBLE", "HOP":
		return nil, sql.Errorf(call, "%s belongs in GROUP BY; the rows then have window_start and window_end", call.Name)
	case "INTERSECTS":
		return nil, sql.Errorf(call, "INTERSECTS tests the regions of a measure; for positions, write INSIDE")
	default:
		return nil, nil
	}
}

func bindNow(call *sql.Call) (valueFunc, error) {
	if len(call.Args) > 0 {
		return nil, sql.Errorf(call, "NOW() takes no argument")
	}
	return func(env *Env) event.Value { return TimeOrNull(env.Now) }, nil
}

// TimeOrNull gives a time, or null for a clock that has not started.
func TimeOrNull(t int64) event.Value {
	if t == event.NoTime {
		return event.Value{}
	}
	return event.Time(t)
}

func (b *binder) column(id *sql.Ident) (valueFunc, error) {
	p := b.q.Plan
	side, name := p.Field(id)
	switch property, isRegion := p.RegionField(id); {
	case len(p.Tables) == 0:
		return nil, sql.Errorf(id, "the column %s needs a stream; add FROM positions", name)
	case isRegion && property == "":
		return func(env *Env) event.Value { return event.Text(env.Fence.Name) }, nil
	case isRegion:
		return func(env *Env) event.Value { return env.Fence.Region.Props.Get(property) }, nil
	case side < 0 && p.Join():
		return nil, sql.Errorf(id, "in a join, say whose column is meant: %s.%s or %s.%[2]s", p.Alias(0), name, p.Alias(1))
	}
	return column(max(side, 0), name), nil
}

// Column gives the function that reads a column of the first side.
func Column(name string) expr.Func[Env] { return column(0, name) }

func column(side int, name string) valueFunc {
	var core valueFunc
	key := decode.PositionKey(name)
	switch key.Role {
	case decode.RoleID:
		core = func(env *Env) event.Value { return event.Text(env.Reports[side].ID) }
	case decode.RoleTime:
		core = func(env *Env) event.Value { return event.Time(env.Reports[side].TS) }
	case decode.RoleX:
		core = func(env *Env) event.Value { return event.Number(env.Reports[side].X) }
	case decode.RoleY:
		core = func(env *Env) event.Value { return event.Number(env.Reports[side].Y) }
	}
	switch {
	case core == nil || key.Rank >= decode.RankLoose && !strings.EqualFold(name, "x") && !strings.EqualFold(name, "y"):
		return func(env *Env) event.Value { return env.Reports[side].Attrs.Get(name) }
	case key.Rank == decode.RankOwn:
		return core
	}
	// An alias such as mmsi or x means the field that it was read as, unless the position kept it as an attribute.
	return func(env *Env) event.Value {
		if v := env.Reports[side].Attrs.Get(name); !v.IsNull() {
			return v
		}
		return core(env)
	}
}

// area resolves a shape, and notes how far its changes reach.
func (b *binder) area(side int, shape *plan.Shape, far bool) (*world.Area, error) {
	p := b.q.Plan
	if b.deciding && p.Join() && p.Form == plan.Changes && shape.Region != nil && shape.Region.Orbit != nil {
		return nil, sql.Errorf(shape, "OBJECT cannot decide which pairs enter and exit; use it with EMIT ROWS or EMIT EVERY")
	}
	area, err := b.q.resolve(side, shape)
	if err == nil && b.deciding {
		b.q.reach.uses = append(b.q.reach.uses, use{area: area, far: far || p.Timely})
	}
	return area, err
}
