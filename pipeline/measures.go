package pipeline

import (
	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// measures is the catalog of measures.
type measures struct{ engine *Engine }

func newMeasures(e *Engine) *measures { return &measures{engine: e} }

func (m *measures) has(string) bool { return false }
func (m *measures) names() []string { return nil }

// users names the measures on a set, each as "measure NAME".
func (m *measures) users(string) []string { return nil }

// ingester gives the function that applies a batch of values to a measure. It fails only if there is no such measure.
func (m *measures) ingester(name string) (func(event.Batch), error) {
	return nil, unknown("measure", name, m.names(), "CREATE MEASURE makes one")
}

// sender gives the receiver of the rows of a measure's query. During a load, it is asked before the measure is there.
func (m *measures) sender(string) func(*event.Row) { return nil }

// checkSetChange may refuse new members of a set, before anything has changed.
func (m *measures) checkSetChange(sql.Node, *world.Set, []*world.Region) error { return nil }

// setChanged follows a change of a set: the members that were added or replaced, and the names of those dropped.
func (m *measures) setChanged(*world.Set, []*world.Region, []string) {}

func (m *measures) create(s *sql.CreateMeasure) error {
	return sql.Errorf(s, "measures are not available in this version")
}
func (m *measures) drop(s *sql.Drop) error {
	return sql.Errorf(s, "measures are not available in this version")
}
func (m *measures) answer(s *sql.Select) (event.Answer, error) {
	return nil, sql.Errorf(s, "measures are not available in this version")
}
func (m *measures) explain(s *sql.Select) (event.Answer, error) { return m.answer(s) }
func (m *measures) show() *event.Table                          { return &event.Table{} }
func (m *measures) save(*codec.Writer)                          {}
func (m *measures) load(*codec.Reader)                          {}
