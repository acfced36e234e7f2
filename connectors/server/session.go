package server

import (
	"context"
	"io"
	"time"

	"github.com/nats-io/nuid"

	"github.com/gridlight-dev/gridlight/connectors/client"
	"github.com/gridlight-dev/gridlight/connectors/internal/gateway"
	"github.com/gridlight-dev/gridlight/connectors/internal/wire"
	"github.com/gridlight-dev/gridlight/connectors/internal/worker"
	"github.com/gridlight-dev/gridlight/pipeline"
)

// session is all that lives from one recovery to the next fault or stop.
type session struct {
	links   *links
	worker  *worker.Worker
	gateway *gateway.Gateway
	client  *client.Client // of the HTTP side
}

type initFunc = func(ctx context.Context, c *client.Client, fresh bool) error

func (s *Server) openSession(ctx context.Context, init initFunc) (*session, error) {
	cfg, n := &s.cfg, &session{links: &links{}}
	err := s.connect(ctx, n.links)
	if err == nil {
		n.worker, err = worker.Start(ctx, worker.Config{
			Engine:        pipeline.Config{Dir: s.folder.path(pagesDir), CacheBytes: cfg.CacheBytes},
			CheckpointDir: s.folder.path(checkpointsDir), CheckpointEvery: cfg.CheckpointEvery,
			Log: n.links.log, Results: n.links.results, Replicas: cfg.Replicas, ResultRetention: cfg.ResultRetention,
			RenewLog: s.folder.has(newLogFile), SyncStreams: s.folder.syncStreams, Logger: cfg.Logger, Metrics: s.metrics,
		})
	}
	if err != nil {
		n.links.close()
		return nil, err
	}
	n.gateway = gateway.New(gateway.Config{
		Worker: n.worker, MinFree: cfg.MinFreeBytes, Version: cfg.Version, Logger: cfg.Logger, Metrics: s.metrics,
		Space: func() (int64, int64, error) { return cfg.space(cfg.Dir) },
		Backup: func(w io.Writer) error {
			return n.worker.Hold(func() error { return s.folder.archive(w, cfg.external()) })
		},
	})
	if err = s.folder.remove(newLogFile); err == nil {
		err = n.serve(ctx, init)
	}
	if err != nil {
		_ = n.close() // the first fault is the one to report
		return nil, err
	}
	return n, nil
}

func (n *session) serve(ctx context.Context, init initFunc) (err error) {
	if init != nil {
		if err := n.runInit(ctx, init); err != nil {
			return err
		}
	}
	options := n.links.insider
	options.Wait, options.Retry = 2*time.Second, 2*time.Second
	if n.client, err = client.Connect(ctx, options); err != nil {
		return err
	}
	if n.links.publishers != nil {
		if err := n.gateway.ListenForPositions(n.links.publishers, wire.Prefix); err != nil {
			return err
		}
	}
	return n.gateway.Listen(n.links.gateway, wire.Prefix)
}

// runInit serves init alone, under subjects that no one else knows.
func (n *session) runInit(ctx context.Context, init initFunc) error {
	options := n.links.insider
	options.Prefix = wire.Private + "." + nuid.Next()
	defer n.gateway.StopListening()
	if err := n.gateway.Listen(n.links.gateway, options.Prefix); err != nil {
		return err
	}
	c, err := client.Connect(ctx, options)
	if err != nil {
		return err
	}
	defer c.Close()
	return init(ctx, c, n.worker.Fresh())
}

func (n *session) close() error {
	n.gateway.StopListening()
	err := n.worker.Close()
	n.gateway.Close()
	if n.client != nil {
		n.client.Close()
	}
	n.links.close()
	return err
}
