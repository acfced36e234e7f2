package pipeline

import (
	"time"

	"github.com/gridlight-dev/gridlight/internal/event"
)

// Stats describes an engine at one moment. Its counts last through restarts.
type Stats struct {
	Streams []StreamStats
	// Queries counts all queries, and Stopped those of them that ran into a limit.
	Queries, Stopped int
	// Rows and Replans count for all queries, dropped ones too.
	Rows, Replans uint64
	// PagesErr is why pages of history wait in memory instead of being on disk, or nil.
	PagesErr error
}

// StreamStats describes one stream.
type StreamStats struct {
	Name string
	// Clock is zero until the stream has had a position.
	Clock time.Time
	// Objects counts the objects that are present, and Held the positions that reorder holds.
	Objects, Held int
	Counts
}

// Counts says what became of a stream's positions. Late, Repeated and AfterRemoval are among the Accepted.
type Counts struct {
	Accepted, Rejected uint64
	Late               uint64 // older than their object's latest
	Repeated           uint64 // identical to their object's latest
	AfterRemoval       uint64 // older than the last position of an object that was deleted or has expired
	MissedWindow       uint64 // came after a window had closed, once for each such query
	Expired            uint64 // objects that the ttl removed
}

func (c *Counts) fields() []*uint64 {
	return []*uint64{&c.Accepted, &c.Rejected, &c.Late, &c.Repeated, &c.AfterRemoval, &c.MissedWindow, &c.Expired}
}

// Stats gives the engine's counts.
func (e *Engine) Stats() Stats {
	stats := Stats{Queries: len(e.queries), Replans: e.replans, PagesErr: e.pages.Err()}
	for _, s := range e.streams {
		stream := StreamStats{Name: s.Name, Objects: s.Objects.Len(), Held: s.Held.Len(), Counts: s.counts}
		if s.Clock != event.NoTime {
			stream.Clock = time.Unix(0, s.Clock).UTC()
		}
		stats.Streams = append(stats.Streams, stream)
	}
	for _, q := range e.queries {
		if stats.Rows += q.out.Row.Seq; q.failure != nil {
			stats.Stopped++
		}
	}
	for _, seq := range e.lastSeq {
		stats.Rows += seq
	}
	return stats
}
