package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"time"
)

// process is a server that the race has started on loopback, with a data folder of its own.
type process struct {
	cmd  *exec.Cmd
	dir  string
	port string
	log  bytes.Buffer
}

func (r *race) start(program string, args func(dir, port string) []string) (*process, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &process{port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)}
	listener.Close()
	if p.dir, err = os.MkdirTemp(r.dir, "data-"); err != nil {
		return nil, err
	}
	p.cmd = exec.CommandContext(r.ctx, program, args(p.dir, p.port)...)
	p.cmd.Stderr = &p.log
	return p, p.cmd.Start()
}

// stop ends the server. To a fault it adds what the server logged.
func (p *process) stop(fault *error) {
	if p.cmd.Process.Signal(os.Interrupt) != nil {
		_ = p.cmd.Process.Kill() // Windows has no interrupt
	}
	_ = p.cmd.Wait() // it was told to stop, so its status says nothing
	os.RemoveAll(p.dir)
	if *fault != nil {
		*fault = fmt.Errorf("%w\n%s", *fault, p.log.Bytes()[max(p.log.Len()-2000, 0):])
	}
}

// memory gives a line of Linux's account of a process in MB, such as VmHWM for its peak. Elsewhere it gives 0.
func memory(pid int, line string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := bytes.Cut(status, []byte(line+":"))
	var kB float64
	_, _ = fmt.Sscan(string(rest), &kB)
	return kB * 1024 / 1e6
}

// cpu gives the processor time that the server has used, on Linux.
func (p *process) cpu() time.Duration {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.cmd.Process.Pid))
	var ticks int
	if fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:]); len(fields) > 12 {
		ticks = leadingNumber(fields[11]) + leadingNumber(fields[12])
	}
	return time.Duration(ticks) * 10 * time.Millisecond
}

func leadingNumber(b []byte) (n int) {
	for ; len(b) > 0 && b[0] >= '0' && b[0] <= '9'; b = b[1:] {
		n = 10*n + int(b[0]-'0')
	}
	return n
}

// after gives what follows the first mark in b, or nil.
func after(b []byte, mark string) []byte {
	_, rest, _ := bytes.Cut(b, []byte(mark))
	return rest
}

// inbox tallies the events that a subscriber gets.
type inbox struct {
	mu   sync.Mutex
	got  tally
	last time.Time
}

func (in *inbox) receive(read func(*tally)) {
	in.mu.Lock()
	defer in.mu.Unlock()
	read(&in.got)
	in.last = time.Now()
}

func (in *inbox) look() (tally, time.Time) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.got, in.last
}

// await waits for a number of events, and gives the time of the last.
func (in *inbox) await(events int) (time.Time, error) {
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		got, last := in.look()
		if got.events >= events {
			return last, nil
		}
		if min(time.Since(start), time.Since(last)) > 10*time.Second {
			return last, fmt.Errorf("%d events came, and %d were expected", got.events, events)
		}
	}
}

// verify waits a moment for events that should not come.
func (in *inbox) verify(want tally) error {
	time.Sleep(200 * time.Millisecond)
	switch got, _ := in.look(); {
	case got.events != want.events:
		return fmt.Errorf("%d events came, and brute force expects %d", got.events, want.events)
	case got.sum != want.sum:
		return errors.New("the events are not those that brute force expects")
	default:
		return nil
	}
}

// result is one timed run.
type result struct {
	rate   float64 // positions a second
	cpu    time.Duration
	peak   float64 // MB
	events int
	setup  time.Duration // to define the fences and queries
}

func (r result) String() string {
	return fmt.Sprintf("%9.0f positions/s %7d ns of CPU each %5.0f MB %9d events", r.rate, r.cpu.Nanoseconds(), r.peak, r.events)
}

// timed runs the timed part of a work. The clock stops when every position is acknowledged and every event has come.
func (p *process) timed(w *work, in *inbox, publish func() error, events func() (int, error)) (r result, err error) {
	cpu, start := p.cpu(), time.Now()
	if err := publish(); err != nil {
		return r, err
	}
	took := time.Since(start)
	if r.events, err = events(); err != nil {
		return r, err
	}
	last, err := in.await(r.events)
	r.rate, r.cpu = float64(w.timed())/max(took, last.Sub(start)).Seconds(), (p.cpu()-cpu)/time.Duration(w.timed())
	r.peak = memory(p.cmd.Process.Pid, "VmHWM")
	return r, err
}
