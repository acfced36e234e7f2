package wire

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
)

// ErrUnreachable is wrapped by the error of a Dial that found no server.
var ErrUnreachable = errors.New("no NATS server answers")

// Endpoint is a NATS server and the means to log in to it.
type Endpoint struct {
	URL, Token, Creds         string
	CAFile, CertFile, KeyFile string
}

var userInfo = regexp.MustCompile(`[^/,]*@`)

// String gives the URL without the secrets that it may hold.
func (e Endpoint) String() string {
	if e.URL == "" {
		return nats.DefaultURL
	}
	return userInfo.ReplaceAllString(e.URL, "")
}

// Dial opens a connection that reconnects for ever, and holds nothing back for later while it is cut off:
// a message sent late could overtake its own retry.
func (e Endpoint) Dial(more ...nats.Option) (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("gridlight"), nats.MaxReconnects(-1), nats.ReconnectBufSize(-1),
		nats.ReconnectWait(50 * time.Millisecond), nats.ReconnectJitter(20*time.Millisecond, 100*time.Millisecond),
		nats.PingInterval(10 * time.Second), nats.NoCallbacksAfterClientClose(),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints
	}
	if e.Token != "" {
		options = append(options, nats.Token(e.Token))
	}
	if e.Creds != "" {
		options = append(options, nats.UserCredentials(e.Creds))
	}
	if e.CAFile != "" {
		options = append(options, nats.RootCAs(e.CAFile))
	}
	if e.CertFile != "" {
		options = append(options, nats.ClientCert(e.CertFile, e.KeyFile))
	}
	conn, err := nats.Connect(e.URL, append(options, more...)...)
	if err != nil {
		return nil, e.explain(err)
	}
	return conn, nil
}

func (e Endpoint) explain(err error) error {
	var network *net.OpError
	switch {
	case errors.Is(err, nats.ErrAuthorization):
		return fmt.Errorf("%s refused the login; give the right --token or --creds", e)
	case errors.Is(err, nats.ErrNoServers), errors.As(err, &network) && network.Op != "remote error":
		return fmt.Errorf("%w at %s", ErrUnreachable, e)
	default:
		// The text of a URL that cannot be parsed is in the error, secrets and all.
		return fmt.Errorf("cannot connect to %s: %s; check --nats, --creds and --tls-ca", e, userInfo.ReplaceAllString(err.Error(), ""))
	}
}

// Hangup closes a connection, once the server has what was published on it.
func Hangup(conn *nats.Conn) {
	if conn.IsConnected() {
		_ = conn.FlushTimeout(time.Second) // replies that are lost here are asked for again
	}
	conn.Close()
}
