package pipeline

import (
	"fmt"
	"strings"
	"testing"
)

// A cell's share swings between 0.8 and 0.1, faster than smoothing can follow.
func TestShortPeriodsShadeACell(t *testing.T) {
	for _, half := range []int{1, 2, 3, 6} {
		_, say := sayer(t)
		say(`CREATE STREAM s WITH (crs = 'planar', bounds = BOX(0, 0, 100, 100), histogram_grid = 2);
			CREATE QUERY q AS SELECT id FROM s WHERE INSIDE(BOX(0, 0, 50, 50))`)
		ticks := 20 * half
		for tick := range ticks {
			for i := range 10 {
				place := 70
				if i == 0 || i < 8 && tick/half%2 == 0 {
					place = 10
				}
				say(fmt.Sprintf("INSERT INTO s (id, ts, x, y) VALUES (%d, %d, %d, %[3]d)", i, 10*tick+5, place))
			}
		}
		var estimated float64
		_, plan, _ := strings.Cut(say(fmt.Sprintf("ADVANCE s TO %d; EXPLAIN q", 10*ticks)), "estimated=")
		if _, err := fmt.Sscan(plan, &estimated); err != nil || estimated < 0.7 {
			t.Errorf("period %d: the coming tick's share of 0.8 is estimated as %s", 2*half, plan)
		}
		cell, _, _ := strings.Cut(say("DROP QUERY q; SHOW HISTOGRAM s"), "\n")
		if !strings.HasSuffix(cell, fmt.Sprintf("state=shaded period=%d", 20*half)) {
			t.Errorf("period %d: the cell is %s", 2*half, cell)
		}
	}
}
