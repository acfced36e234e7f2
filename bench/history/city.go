package main

import (
	"fmt"
	"iter"

	"github.com/gridlight-dev/gridlight/internal/event"
	"github.com/gridlight-dev/gridlight/internal/sql"
)

// city is positions in time order, and the GeoJSON of the zones to count them in.
type city struct {
	zones     string
	positions iter.Seq[event.Position]
}

type zoneTime struct {
	zone string
	at   int64
}

// run is the result of replaying a city: exact counts every five minutes, and the rows of other queries.
type run struct {
	*engine
	truth map[zoneTime]float64
	rows  map[string]map[zoneTime][3]float64
}

func (c city) replay(options, queries string) (*run, error) {
	e, err := openEngine(fmt.Sprintf(`ALTER STREAM positions SET (%s);
		CREATE REGIONS zones FROM %s KEY name;
		CREATE QUERY truth AS SELECT region, COUNT(*) FROM positions WHERE INSIDE(zones) GROUP BY region EMIT EVERY '5m';
		%s`, options, sql.Quote(c.zones), queries))
	if err != nil {
		return nil, err
	}
	r := &run{e, map[zoneTime]float64{}, map[string]map[zoneTime][3]float64{}}
	e.onRow = func(row *event.Row) {
		v := row.Values
		key := zoneTime{v[0].Clone().Text(), row.Time}
		if row.Query == "truth" {
			r.truth[key] = v[1].Float()
			return
		}
		if r.rows[row.Query] == nil {
			r.rows[row.Query] = map[zoneTime][3]float64{}
		}
		r.rows[row.Query][key] = [3]float64{v[1].Float(), v[2].Float(), v[3].Float()}
	}
	for p := range c.positions {
		e.add(&p)
	}
	e.flush()
	return r, nil
}
