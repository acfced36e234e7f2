package main

import (
	"context"
	"io"
	"os"
)

// stoppableStdin is standard input, except that a read fails once ctx ends: a signal alone does not wake one.
// It takes nothing from the real one until it is first read.
type stoppableStdin struct {
	ctx  context.Context
	pipe *io.PipeReader
}

func (s *stoppableStdin) Read(p []byte) (int, error) {
	if s.pipe == nil {
		reader, writer := io.Pipe()
		s.pipe = reader
		context.AfterFunc(s.ctx, func() { writer.CloseWithError(s.ctx.Err()) })
		go func() {
			_, err := io.Copy(writer, os.Stdin)
			writer.CloseWithError(err)
		}()
	}
	return s.pipe.Read(p)
}
