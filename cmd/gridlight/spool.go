package main

import (
	"io"
	"sync"
)

const spoolBytes = 128 << 10

// spool writes one buffer in the background while the next is filled, so that the engine does not wait for the system.
type spool struct {
	buf []byte // being filled
	err error  // the first failure; read it after drain

	w       io.Writer
	failed  func()
	spare   []byte
	writing sync.WaitGroup
}

func newSpool(w io.Writer, failed func()) *spool { return &spool{w: w, failed: failed} }

// handOver starts writing buf, once the write before has ended. After a failure it discards.
func (s *spool) handOver() {
	s.writing.Wait()
	full := s.buf
	s.buf, s.spare = s.spare[:0], full
	if len(full) == 0 || s.err != nil {
		return
	}
	s.writing.Go(func() {
		if _, s.err = s.w.Write(full); s.err != nil {
			s.failed()
		}
	})
}

func (s *spool) drain() {
	s.handOver()
	s.writing.Wait()
}
