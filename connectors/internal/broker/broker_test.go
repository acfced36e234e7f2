package broker

import (
	"log/slog"
	"testing"
	"time"
)

// That acknowledged means on disk rests on this setting, which no test short of a power cut would miss.
func TestTheLogSyncsEveryWriteUnlessToldOtherwise(t *testing.T) {
	for _, sync := range []time.Duration{0, time.Second} {
		b, err := StartPrivate(t.TempDir(), sync, Watcher{Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		if got := b.server.JetStreamConfig(); got.SyncAlways != (sync == 0) || sync > 0 && got.SyncInterval != sync {
			t.Errorf("with %v, JetStream runs with %+v", sync, got)
		}
		b.Close()
	}
}
