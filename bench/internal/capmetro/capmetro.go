// Package capmetro reads the recorded days of Austin's buses for experiments.
package capmetro

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/gridlight-dev/gridlight/connectors/files"
	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/geo"
)

// Extent holds every position of 24 to 27 November 2016.
var Extent = geo.Box{West: -97.886, South: 30.137, East: -97.609, North: 30.483}

// Read gives the positions of the files that match a pattern, in time order.
func Read(pattern string) ([]event.Position, error) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no file matches %s; name the folder of CapMetro's daily files with -buses", pattern)
	}
	sorted, err := files.Load(context.Background(), paths, files.Options{})
	if err != nil {
		return nil, err
	}
	defer sorted.Close()
	positions := make([]event.Position, 0, sorted.Total())
	for len(positions) < sorted.Total() {
		batch, err := sorted.Next(4096)
		if err != nil {
			return nil, err
		}
		for batch = slices.Clone(batch); len(batch) > 0; {
			var p event.Position
			rest, fault := batch.Next(&p)
			if fault != nil {
				return nil, fmt.Errorf("%s has a row that is not a position: %v", pattern, fault)
			}
			positions, batch = append(positions, p), rest
		}
	}
	return positions, nil
}
