package wire

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// FormatKey is the entry of a stream's metadata that gives the format of its messages.
const FormatKey = "gridlight.format"

// WriteTimeout is how long JetStream may take to answer before a write is taken for lost.
const WriteTimeout = 5 * time.Second

// SmallBlocks is a MaxMsgsPerSubject that is never reached. Any such limit has JetStream keep a stream
// in blocks of 4 MB instead of 8, which halves its caches and the pause when it trims one.
const SmallBlocks = 1 << 52

// FindStream gives the named stream, or nil if there is none. It refuses one of another format.
func FindStream(ctx context.Context, js jetstream.JetStream, name, format string) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot look up the stream %s: %w; the NATS server needs JetStream (nats-server -js), and this login the use of it", name, err)
	}
	if found := stream.CachedInfo().Config.Metadata[FormatKey]; found != format {
		return nil, fmt.Errorf("the stream %s has format %q, and this gridlight reads only %q; run a newer gridlight", name, found, format)
	}
	return stream, nil
}

// OutOfTurn reports whether JetStream refused a write because the stream did not end as the writer expected.
func OutOfTurn(err error) bool {
	const wrongLastMsgID, wrongLastSequence, wrongLastSequenceConstant = 10070, 10071, 10164
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) &&
		(refusal.ErrorCode == wrongLastMsgID || refusal.ErrorCode == wrongLastSequence || refusal.ErrorCode == wrongLastSequenceConstant)
}

// Refused reports whether JetStream answered with an error, rather than not at all.
func Refused(err error) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal)
}

// Pause waits for d, unless ctx ends first.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
