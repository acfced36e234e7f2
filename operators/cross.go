package operators

import (
	"slices"

	"github.com/gridlight-dev/gridlight/internal/world"
)

// crossings reports the fences that the line between two positions meets while both are outside.
func (c *changes) crossings(s *world.Stream, j judged, time int64) {
	q, from, to := c.q, j.was.Point(), j.now.Point()
	c.crossing = c.crossing[:0]
	if area := q.Where.Anchor.Area; area.IsSet {
		c.segment = s.CRS.SegmentBounds(c.segment[:0], from, to)
		for _, box := range c.segment {
			c.crossing = s.Space.Search(box, c.crossing)
		}
	} else {
		c.crossing = append(c.crossing, area.Fences[0])
	}
	for i, f := range c.crossing {
		if f.Area != q.Where.Anchor.Area || f.Shape == nil || slices.Contains(c.have, f.Member) ||
			len(c.segment) > 1 && slices.Contains(c.crossing[:i], f) {
			continue
		}
		if f.Shape.MeetsSegment(from, to) && !f.Shape.Contains(from) && !f.Shape.Contains(to) {
			if q.bind(j.now, f.Member); q.Where.rest(&q.env) {
				c.batch.add(q, time, cross, "")
			}
		}
	}
}
