package operators

import (
	"slices"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/geo"
	"github.com/gridlight-dev/gridlight/internal/plan"
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// fewFences is how many fences are quicker to try one by one than to look up in the grid.
const fewFences = 8

// prediction is WILL_BE_INSIDE(area, from, to).
type prediction struct {
	stream   *world.Stream
	area     *world.Area
	side     int
	from, to int64

	boxes  []geo.Box
	nearby []*world.Fence
	found  []uint32
}

// newPrediction compiles WILL_BE_INSIDE(area, from, to) for the position of one side.
func newPrediction(s *world.Stream, side int, area *world.Area, from, to sql.Expr) (_ areaTest, err error) {
	t := &prediction{stream: s, area: area, side: side}
	if t.from, t.to, err = ReadOutlook(from, to); err != nil {
		return nil, err
	}
	return t, nil
}

// ReadOutlook reads the last two arguments of WILL_BE_INSIDE, as nanoseconds after now.
func ReadOutlook(start, end sql.Expr) (from, to int64, err error) {
	if from, err = plan.Duration(start, "the start of WILL_BE_INSIDE"); err != nil {
		return 0, 0, err
	}
	if to, err = plan.Duration(end, "the end of WILL_BE_INSIDE"); err == nil && to < from {
		err = sql.Errorf(end, "WILL_BE_INSIDE ends at %s, before it starts at %s; both count from now, so write the earlier first",
			event.FormatDuration(to), event.FormatDuration(from))
	}
	return from, to, err
}

// Outlook gives the times after now that a condition of the kind Predict asks about, in nanoseconds.
func (c *Condition) Outlook() (from, to int64) {
	t := c.test.(*prediction)
	return t.from, t.to
}

// voyage is an object's course from now on, and the stretch of it that is asked about.
type voyage struct {
	course   geo.Course
	path     geo.Path
	from, to float64 // seconds
}

func (t *prediction) voyage(env *Env) voyage {
	v := voyage{course: t.stream.Course(env.Reports[t.side], env.Now), from: float64(t.from) / 1e9, to: float64(t.to) / 1e9}
	v.path = t.stream.CRS.Path(v.course, v.from, v.to)
	return v
}

func (t *prediction) meets(env *Env, v *voyage, f *world.Fence) bool {
	if f.Follow == nil {
		shape := shapeOf(env, f)
		return shape != nil && v.path.Meets(shape)
	}
	centre := f.Follow.Now
	if env.Before {
		centre = f.Follow.Was
	}
	if centre == nil {
		return false
	}
	escort := t.stream.Escort(f.Region.Orbit, centre, env.Now)
	return escort.Meets(v.course, v.from, v.to)
}

func (t *prediction) holds(env *Env, f *world.Fence) bool {
	v := t.voyage(env)
	return t.meets(env, &v, f)
}

func (t *prediction) members(env *Env, dst []uint32) []uint32 {
	v, start := t.voyage(env), len(dst)
	// The grid has a moving fence where it is, not where it will be.
	indexed := len(t.area.Fences) > fewFences
	if !indexed || t.area.Moving() {
		for _, f := range t.area.Fences {
			if f != nil && (!indexed || f.Follow != nil) && t.meets(env, &v, f) {
				dst = append(dst, f.Member)
			}
		}
	}
	if !indexed {
		return dst
	}
	t.boxes, t.nearby = v.path.Bounds(t.boxes[:0]), t.nearby[:0]
	for _, box := range t.boxes {
		t.nearby = t.stream.Space.Search(box, t.nearby)
	}
	for _, f := range t.nearby {
		if f.Area == t.area && f.Follow == nil && t.meets(env, &v, f) {
			dst = append(dst, f.Member)
		}
	}
	slices.Sort(dst[start:])
	return dst[:start+len(slices.Compact(dst[start:]))]
}

func (t *prediction) any(env *Env) bool {
	t.found = t.members(env, t.found[:0])
	return len(t.found) > 0
}
