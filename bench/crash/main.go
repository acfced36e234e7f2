// Command crash kills a real `gridlight serve` at random moments while a publisher retries, and fails unless
// the stored results, the acknowledgements and the final answers equal those of an unbroken run.
//
//	go run ./bench/crash -kills 1000
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"

	"github.com/gridlight-dev/gridlight/bench/internal/rig"
)

func main() {
	kills := flag.Int("kills", 20, "how often to kill the server")
	seed := flag.Uint64("seed", 1, "seed of the traffic and of the moments")
	binary := flag.String("binary", "", "the gridlight to run; built from this checkout if empty")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	report, err := run(ctx, *binary, *kills, *seed)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "crash:", err)
		os.Exit(1)
	}
	fmt.Println(report)
}

func run(ctx context.Context, binary string, kills int, seed uint64) (report string, err error) {
	err = rig.InFolder(ctx, func(dir string) (err error) {
		if binary == "" {
			binary, err = rig.Build(ctx, dir, rig.Gridlight)
		}
		if err == nil {
			report, err = compare(ctx, dir, binary, kills, workload{seed: seed, atLeast: 150})
		}
		return err
	})
	return report, err
}

func compare(ctx context.Context, dir, binary string, kills int, w workload) (report string, err error) {
	victim := &process{binary: binary, dir: filepath.Join(dir, "killed"), checkpointEvery: "40ms"}
	broken, err := victim.serve(ctx, kills, w)
	if err != nil {
		return "", fmt.Errorf("the run with kills: %w", err)
	}
	calm := &process{binary: binary, dir: filepath.Join(dir, "unbroken"), checkpointEvery: "1h"}
	w.atLeast = broken.messages
	unbroken, err := calm.serve(ctx, 0, w)
	if err != nil {
		return "", fmt.Errorf("the unbroken run: %w", err)
	}
	if err := broken.sameAs(unbroken); err != nil {
		return "", err
	}
	return fmt.Sprintf("%d kills, %d of them before recovery had ended and %d while a checkpoint file was being written\n%s\nnothing lost, nothing twice",
		kills, victim.killedStarting, victim.killedSaving, broken), nil
}
