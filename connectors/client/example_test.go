package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/gridlight-dev/gridlight/connectors/client"
	"github.com/gridlight-dev/gridlight/connectors/server"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// serve stands in for `gridlight serve`.
func serve() (url string, stop func()) {
	dir, err := os.MkdirTemp("", "gridlight")
	check(err)
	ctx, cancel := context.WithCancel(context.Background())
	s, err := server.Start(ctx, server.Config{Dir: dir, Listen: "127.0.0.1:0"})
	check(err)
	return s.NATSURL(), func() {
		cancel()
		check(errors.Join(s.Wait(), os.RemoveAll(dir)))
	}
}

func Example() {
	url, stop := serve()
	defer stop()
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Options{URL: url})
	check(err)
	defer c.Close()

	_, err = c.Exec(ctx, `
		CREATE REGION depot AS CIRCLE(POINT(-97.74, 30.27), 500);
		CREATE QUERY arrivals AS SELECT id, load FROM positions WHERE INSIDE(depot) EMIT CHANGES`)
	check(err)

	trucks := c.Publisher("positions", nil)
	defer trucks.Close()
	noon := time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
	for minute, lon := range []float64{-97.76, -97.74, -97.72} {
		check(trucks.Add(ctx, client.Position{
			ID: "t1", Time: noon.Add(time.Duration(minute) * time.Minute), Lon: lon, Lat: 30.27,
			Attrs: map[string]any{"load": "gravel"},
		}))
	}
	check(trucks.Flush(ctx))

	// To resume later, keep the last Seq and watch from the one after it.
	arrivals, err := c.Watch(ctx, "arrivals", 1)
	check(err)
	defer arrivals.Close()
	rows, err := arrivals.Next(ctx)
	check(err)
	for _, row := range rows {
		var truck struct{ ID, Load string }
		check(row.Decode(&truck))
		fmt.Println(row.Seq, row.Time.Format(time.Kitchen), row.Event, truck.ID, truck.Load)
	}
	// Output:
	// 1 12:01PM enter t1 gravel
	// 2 12:02PM exit t1 gravel
}

func ExampleClient_Exec() {
	url, stop := serve()
	defer stop()
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Options{URL: url})
	check(err)
	defer c.Close()

	reply, err := c.Exec(ctx, `INSERT INTO positions (id, lon, lat) VALUES ('t1', -97.74, 30.27);
SELECT id, lat FROM positions;
SELECT id FROM nowhere`)
	fmt.Printf("%s\n", reply.Rows)
	if failed, ok := errors.AsType[*client.Error](err); ok {
		fmt.Println("failed in line", failed.Line)
	}
	// Output:
	// [{"id":"t1","lat":30.27}]
	// failed in line 3
}

func ExampleClient_Publisher() {
	url, stop := serve()
	defer stop()
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Options{URL: url})
	check(err)
	defer c.Close()

	p := c.Publisher("positions", func(ack client.Ack) {
		fmt.Println("accepted", ack.Accepted)
		for _, r := range ack.Rejected {
			fmt.Println("rejected", r.Index, r.Cause)
		}
	})
	defer p.Close()
	check(p.Send(ctx, []byte(`[{"id":"a","lon":13.4,"lat":52.5}, {"id":"b","lon":13.4,"lat":152.5}]`)))
	check(p.Flush(ctx))
	// Output:
	// accepted 1
	// rejected 1 out_of_range
}
