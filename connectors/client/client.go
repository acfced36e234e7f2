// Package client talks to a running gridlight: it sends statements, publishes positions safely and in order,
// and reads a query's results from any sequence number on.
//
// It adds retries and types to the subjects of docs/subjects.md, which any NATS client can use without it.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

var (
	// ErrNotRunning is wrapped by the error of a call that found no engine in the time allowed.
	ErrNotRunning = errors.New("gridlight is not running")
	// ErrDenied is wrapped by the error of a call that the client's role does not allow.
	ErrDenied = errors.New("not allowed")
)

// Options says where the engine is and how to log in. The zero value finds a local `gridlight serve`.
type Options struct {
	URL   string // of the NATS server, or several with commas between
	Token string
	Creds string // the path of a NATS credentials file
	// CAFile holds the authorities to trust for TLS. CertFile and KeyFile identify this client.
	CAFile, CertFile, KeyFile string

	Wait  time.Duration // how long to wait for an engine that is starting; 5 s if zero
	Retry time.Duration // how long to ride out a fault once the engine has answered; a minute if zero

	// Lane, if not 0, has the owner of that part of a cluster take this client's positions, in place of the owner of home.
	Lane int
	// Prefix replaces "gridlight" in the subjects of requests, where an account imports them under another name.
	Prefix string
	// NATS holds further options for the connection.
	NATS []nats.Option
}

// Client is a connection to an engine. It is safe for concurrent use.
type Client struct {
	conn     *nats.Conn
	endpoint wire.Endpoint
	prefix   string
	lane     string // follows the prefix for positions
	retry    time.Duration

	mu       sync.Mutex
	patience time.Duration // Wait, until the engine first answers; then Retry
	calls    map[*call]struct{}
}

// call is a request in progress. NATS reports a lost connection or a denied subject
// apart from the request that it dooms, so the Client passes the news on.
type call struct {
	subject string
	abort   func(error)
}

var errCutOff = errors.New("the connection was lost")

const retryPause = 25 * time.Millisecond

// Connect opens a Client, waiting for a server that is starting.
func Connect(ctx context.Context, o Options) (*Client, error) {
	c := &Client{
		endpoint: wire.Endpoint{URL: o.URL, Token: o.Token, Creds: o.Creds, CAFile: o.CAFile, CertFile: o.CertFile, KeyFile: o.KeyFile},
		prefix:   cmp.Or(o.Prefix, wire.Prefix),
		retry:    cmp.Or(o.Retry, time.Minute),
		patience: cmp.Or(o.Wait, 5*time.Second),
		calls:    map[*call]struct{}{},
	}
	if o.Lane > 0 {
		c.lane = wire.Lane + strconv.Itoa(o.Lane)
	}
	options := append([]nats.Option{
		nats.DisconnectErrHandler(func(*nats.Conn, error) { c.abortCalls(func(string) error { return errCutOff }) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.noteDenial(err) }),
	}, o.NATS...)
	for deadline := time.Now().Add(c.patience); ; {
		var err error
		if c.conn, err = c.endpoint.Dial(options...); err == nil {
			return c, nil
		} else if !errors.Is(err, wire.ErrUnreachable) {
			return nil, err
		} else if time.Now().After(deadline) {
			return nil, c.notRunning()
		}
		if err := wire.Pause(ctx, retryPause); err != nil {
			return nil, err
		}
	}
}

// Close ends the connection. Flush each Publisher first.
func (c *Client) Close() { c.conn.Close() }

func (c *Client) notRunning() error {
	return fmt.Errorf("%w at %s; start it with `gridlight serve`, or give its address with --nats", ErrNotRunning, c.endpoint)
}

// track has abort called when a request to subject can no longer be answered, until done is called.
func (c *Client) track(subject string, abort func(error)) (done func()) {
	k := &call{subject, abort}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls[k] = struct{}{}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.calls, k)
	}
}

func (c *Client) abortCalls(cause func(subject string) error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for k := range c.calls {
		if err := cause(k.subject); err != nil {
			k.abort(err)
		}
	}
}

func (c *Client) noteDenial(err error) {
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return
	}
	c.abortCalls(func(subject string) error {
		if !strings.Contains(err.Error(), subject) {
			return nil
		}
		return fmt.Errorf("%w: this login may not use %s; give the --token or --creds of a role that may", ErrDenied, subject)
	})
}

// answered notes that the engine is there, so that its absence from now on is a fault to ride out.
func (c *Client) answered() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.patience = c.retry
}

// giveUp decides about an attempt that failed with err, in a run of failures that began at since.
// It gives nil if another attempt should follow.
func (c *Client) giveUp(err error, since time.Time) error {
	var refusal *Error
	refused := errors.As(err, &refusal)
	if refused && !refusal.Temporary || errors.Is(err, ErrDenied) || errors.Is(err, nats.ErrMaxPayload) || c.conn.IsClosed() {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case time.Since(since) < c.patience:
		return nil
	case refused:
		return err
	default:
		return c.notRunning()
	}
}

// persist repeats an attempt to use subject until it succeeds, or until giveUp says to stop.
func (c *Client) persist(ctx context.Context, subject string, attempt func(context.Context) error) error {
	for since := (time.Time{}); ; {
		try, abort := context.WithCancelCause(ctx)
		done := c.track(subject, abort)
		err := attempt(try)
		done()
		if err != nil && try.Err() != nil {
			err = context.Cause(try)
		}
		abort(nil)
		if err == nil || ctx.Err() != nil {
			return err
		}
		if since.IsZero() {
			since = time.Now()
		}
		if err := c.giveUp(err, since); err != nil {
			return err
		}
		if err := wire.Pause(ctx, retryPause); err != nil {
			return err
		}
	}
}
