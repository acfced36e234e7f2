package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridlight-dev/gridlight/connectors/client"
	"github.com/gridlight-dev/gridlight/connectors/internal/access"
	"github.com/gridlight-dev/gridlight/connectors/internal/broker"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
)

// links is a session's connections to NATS. Each job has its own, so that a flood of positions delays no acknowledgement.
type links struct {
	log, results jetstream.JetStream
	cluster      jetstream.JetStream // nil on the embedded server
	gateway      *nats.Conn
	publishers   *nats.Conn     // nil unless the role publish has an account of its own
	insider      client.Options // for clients within this process
	addresses    broker.Addresses
	// sound ends, with the cause, when an embedded server can store no more.
	sound   context.Context
	closers []func()
}

func (l *links) close() {
	for _, closer := range slices.Backward(l.closers) {
		closer()
	}
}

// connect fills in l, which must be closed whether or not it fails.
func (s *Server) connect(ctx context.Context, l *links) error {
	if l.sound = context.Background(); s.cfg.external() {
		return s.connectExternal(ctx, l)
	}
	watcher := broker.Watcher{Logger: s.cfg.Logger}
	l.sound, watcher.Broken = context.WithCancelCause(l.sound)
	public, err := broker.StartPublic(broker.Config{
		Addresses: s.addresses, Dir: s.folder.path(natsDir), TLS: s.tls, Logins: s.logins, Origins: s.cfg.Origins, Watcher: watcher,
	})
	if err != nil {
		return err
	}
	l.closers, l.addresses, l.insider.NATS = append(l.closers, public.Close), public.Addresses, public.Login(broker.Engine)
	private, err := broker.StartPrivate(s.folder.path(logDir), s.cfg.Sync, watcher)
	if err != nil {
		return err
	}
	l.closers = append(l.closers, private.Close)
	var errs [4]error
	l.log, errs[0] = private.JetStream()
	l.results, errs[1] = public.JetStream()
	l.gateway, errs[2] = public.Connect(broker.Gateway)
	if s.logins.Has(access.Publish) {
		l.publishers, errs[3] = public.Connect(broker.PublisherGateway)
	}
	return cmp.Or(errs[:]...)
}

func (s *Server) connectExternal(ctx context.Context, l *links) (err error) {
	l.insider = s.cfg.NATS
	if l.gateway, err = s.dial(ctx, l,
		nats.DisconnectErrHandler(func(*nats.Conn, error) { s.cfg.Logger.Warn("lost the NATS server; waiting for it") }),
		nats.ReconnectHandler(func(*nats.Conn) { s.cfg.Logger.Info("the NATS server is back") }),
	); err != nil {
		return err
	}
	if allowed := l.gateway.MaxPayload(); allowed < 1<<20 {
		return fmt.Errorf("the NATS server takes messages of only %d bytes; raise its max_payload to 1MB or more", allowed)
	}
	// Workers answer each other as they answer clients, so never to a private subject.
	for js, inbox := range map[*jetstream.JetStream]string{&l.log: wire.Private, &l.results: wire.Private, &l.cluster: "_INBOX_GRIDLIGHT"} {
		conn, err := s.dial(ctx, l, nats.CustomInboxPrefix(inbox))
		if err != nil {
			return err
		}
		if *js, err = jetstream.New(conn, jetstream.WithPublishAsyncTimeout(time.Second)); err != nil {
			return err
		}
	}
	probe, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if _, err := l.cluster.AccountInfo(probe); errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return fmt.Errorf("the NATS server at %s has no JetStream for this login; start it with `nats-server -js`", s.NATSURL())
	}
	return nil
}

// dial connects to the external server, waiting a little for one that is starting.
func (s *Server) dial(ctx context.Context, l *links, more ...nats.Option) (*nats.Conn, error) {
	o := s.cfg.NATS
	endpoint := wire.Endpoint{URL: o.URL, Token: o.Token, Creds: o.Creds, CAFile: o.CAFile, CertFile: o.CertFile, KeyFile: o.KeyFile}
	report := nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if !errors.Is(err, nats.ErrSlowConsumer) { // the gateway counts those
			s.cfg.Logger.Warn("NATS reports an error", "error", err)
		}
	})
	for deadline := time.Now().Add(cmp.Or(o.Wait, 5*time.Second)); ; {
		conn, err := endpoint.Dial(slices.Concat(o.NATS, more, []nats.Option{report})...)
		switch {
		case err == nil:
			l.closers = append(l.closers, func() { wire.Hangup(conn) })
			return conn, nil
		case !errors.Is(err, wire.ErrUnreachable):
			return nil, err
		case time.Now().After(deadline) || wire.Pause(ctx, 50*time.Millisecond) != nil:
			return nil, fmt.Errorf("%w; start it, or leave out --nats to use the embedded one", err)
		}
	}
}
