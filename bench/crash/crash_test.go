package main

import "testing"

func TestTwentyKillsLoseAndRepeatNothing(t *testing.T) {
	report, err := run(t.Context(), "", 20, 1)
	if err != nil {
		t.Fatal(err)
	}
	t.Log(report)
}
