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

type historySettings struct{}

var historyOptions = map[string]option{}

// history keeps a stream's synopsis.
type history struct{ stream *stream }

func newHistory(s *stream) *history { return &history{stream: s} }

func (h *history) moved(*world.Object, *world.Report) {}
func (h *history) removed(*world.Object)              {}
func (h *history) configure()                         {}
func (h *history) tick(int64)                         {}
func (h *history) save(*codec.Writer)                 {}
func (h *history) load(*codec.Reader)                 {}
func (h *history) close()                             {}

// readsSynopsis reports whether a SELECT from a stream is answered by its synopsis instead of its objects.
func readsSynopsis(s *sql.Select) bool {
	return s.AsOf != nil || s.Since != nil || slices.ContainsFunc(s.Items, func(item sql.Item) bool {
		return plan.Contains(item.Expr, plan.Calls("APPROX_COUNT", "APPROX_DENSITY"))
	})
}

func (h *history) answer(s *sql.Select) (event.Answer, error) {
	return nil, sql.Errorf(s, "history is not available in this version")
}

func (q *query) buildSynopsis(s *sql.Select) (operators.Operator, error) {
	return nil, sql.Errorf(s, "history is not available in this version")
}
