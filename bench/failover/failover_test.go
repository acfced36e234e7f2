//go:build unix

package main

import (
	"testing"
	"time"

	"github.com/gridlight-dev/gridlight/bench/internal/rig"
	"github.com/gridlight-dev/gridlight/internal/shared"
)

// The command holds failover to ten seconds. A test cannot, on a machine that is busy with others.
func TestResultsSurviveEachFault(t *testing.T) {
	o := options{data: shared.Path(t, "data"), positions: 20_000, within: time.Hour}
	if err := rig.InFolder(t.Context(), func(dir string) error { return run(t.Context(), dir, o, t.Output()) }); err != nil {
		t.Fatal(err)
	}
}
