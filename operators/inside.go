package operators

import (
	"github.com/gridlight-dev/gridlight/internal/geo"
	"github.com/gridlight-dev/gridlight/internal/plan"
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// areaTest judges a position against an area.
type areaTest interface {
	// holds judges it against one fence.
	holds(env *Env, f *world.Fence) bool
	// members appends, in ascending order, the members for which holds is true. It is not asked about Before.
	members(env *Env, dst []uint32) []uint32
	// any reports whether there is such a member.
	any(env *Env) bool
}

// areaTest compiles INSIDE or WILL_BE_INSIDE. In a join, the first argument says whose position is meant.
func (b *binder) areaTest(call *sql.Call) (areaTest, *world.Area, error) {
	p, side, args := b.q.Plan, 0, call.Args
	count, form := 1, "shape"
	if call.Name == "WILL_BE_INSIDE" {
		count, form = 3, "shape, from, to"
	}
	if p.Join() {
		if form = p.Alias(0) + ", " + form; len(args) == count+1 {
			side, args = p.SideOf(args[0]), args[1:]
		} else {
			side = -1
		}
	}
	if len(p.Tables) == 0 {
		return nil, nil, sql.Errorf(call, "%s tests positions; add FROM positions", call.Name)
	}
	if side < 0 || len(args) != count {
		return nil, nil, sql.Errorf(call, "write %s(%s)", call.Name, form)
	}
	shape, err := plan.ReadShape(args[0])
	if err != nil {
		return nil, nil, err
	}
	area, err := b.area(side, shape, false)
	if err != nil {
		return nil, nil, err
	}
	if count == 1 {
		return &inside{area: area, side: side}, area, nil
	}
	test, err := newPrediction(b.q.Streams[side], side, area, args[1], args[2])
	return test, area, err
}

// shapeOf gives a fence's shape at the moment that env asks about, or nil if it is empty.
func shapeOf(env *Env, f *world.Fence) geo.Shape {
	if env.Before {
		return f.Was
	}
	return f.Shape
}

// inside is INSIDE(area).
type inside struct {
	area  *world.Area
	side  int
	found []uint32
}

func (t *inside) holds(env *Env, f *world.Fence) bool {
	shape := shapeOf(env, f)
	return shape != nil && shape.Contains(env.Reports[t.side].Point())
}

func (t *inside) members(env *Env, dst []uint32) []uint32 {
	if t.area.IsSet {
		return t.area.Holding(env.Reports[t.side].Point(), dst)
	}
	if t.holds(env, t.area.Fences[0]) {
		dst = append(dst, 0)
	}
	return dst
}

func (t *inside) any(env *Env) bool {
	if t.area.IsSet && (!env.Before || !t.area.Moving()) {
		t.found = t.members(env, t.found[:0])
		return len(t.found) > 0
	}
	for _, f := range t.area.Fences {
		if f != nil && t.holds(env, f) {
			return true
		}
	}
	return false
}
