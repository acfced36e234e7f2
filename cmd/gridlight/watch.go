package main

import (
	"os"

	"github.com/gridlight-dev/gridlight/connectors/script"
)

type watchCommand struct {
	Query   string  `arg:"" help:"The name of a continuous query."`
	FromSeq *uint64 `placeholder:"N" help:"Start at the stored row whose _seq is N; 1 is the first. The default is to show only new rows."`
	Count   uint32  `placeholder:"N" help:"Stop after N rows."`
	formatFlag
	Connection connectionFlags `embed:"" group:"Connecting"`
}

func (*watchCommand) Help() string {
	return `Prints each row once and in order, also across restarts of the engine, until Ctrl-C.

Examples:

    gridlight watch visits
    gridlight watch visits --from-seq 1 --count 100 --format csv > visits.csv`
}

func (c *watchCommand) Run(a *app) error {
	conn, err := c.Connection.connect(a)
	if err != nil {
		return a.untilStopped(err)
	}
	defer conn.Close()
	var from uint64
	if c.FromSeq != nil {
		from = max(*c.FromSeq, 1)
	} else if isTerminal(os.Stdout) {
		a.term.note("showing new rows until Ctrl-C; --from-seq 1 shows the stored ones too")
	}
	a.term.setFormat(c.Format)
	return a.untilStopped(script.Remote{Client: conn}.Watch(a.ctx, c.Query, from, int(c.Count), a.term))
}
