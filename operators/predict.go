package operators

import (
	"github.com/gridlight-dev/gridlight/internal/sql"
	"github.com/gridlight-dev/gridlight/internal/world"
)

// newPrediction compiles WILL_BE_INSIDE(area, from, to) for the position of one side.
func newPrediction(_ *world.Stream, _ int, _ *world.Area, from, _ sql.Expr) (areaTest, error) {
	return nil, sql.Errorf(from, "WILL_BE_INSIDE is not available in this version")
}
