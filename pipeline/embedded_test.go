package pipeline_test

import (
	"fmt"
	"log"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/gridlight-dev/gridlight/pipeline"
)

func orDie[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

var noon = time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)

func ExampleEmbed() {
	engine := orDie(pipeline.Embed(pipeline.Options{}))
	defer engine.Close()
	orDie(engine.Exec(`
		CREATE REGION depot AS CIRCLE(POINT(-97.74, 30.27), 500);
		CREATE QUERY arrivals AS SELECT id, load FROM positions WHERE INSIDE(depot) EMIT CHANGES`))

	for minute, lon := range []float64{-97.76, -97.74, -97.72} {
		result := orDie(engine.Push("positions", pipeline.Position{
			ID: "t1", Time: noon.Add(time.Duration(minute) * time.Minute), Lon: lon, Lat: 30.27,
			Attrs: map[string]any{"load": "gravel"},
		}))
		for _, row := range result.Rows {
			fmt.Println(row.Time.Format(time.Kitchen), row.Event, row.Values["id"], row.Values["load"])
		}
	}
	fmt.Println(orDie(engine.Exec("SELECT COUNT(*) AS n FROM positions")).Rows[0].Values)
	// Output:
	// 12:01PM enter t1 gravel
	// 12:02PM exit t1 gravel
	// map[n:1]
}

func ExampleEmbedded_Tick() {
	now := noon
	engine := orDie(pipeline.Embed(pipeline.Options{Now: func() time.Time { return now }}))
	defer engine.Close()
	orDie(engine.Exec(`ALTER STREAM positions SET (ttl = '1m'); CREATE QUERY online AS SELECT id FROM positions EMIT CHANGES`))
	orDie(engine.Push("positions", pipeline.Position{ID: "t1", Lon: -97.74, Lat: 30.27}))

	now = now.Add(5 * time.Minute)
	for _, row := range engine.Tick().Rows {
		fmt.Println(row.Time.Format(time.Kitchen), row.Event, row.Reason)
	}
	// Output: 12:01PM exit expired
}

func TestEmbeddedValuesAndRejections(t *testing.T) {
	engine := orDie(pipeline.Embed(pipeline.Options{Now: func() time.Time { return noon }}))
	defer engine.Close()
	orDie(engine.Exec("CREATE QUERY q AS SELECT *, ts - NOW() AS age FROM positions"))
	type colour string
	result := orDie(engine.Push("positions",
		pipeline.Position{Lon: 1, Lat: 1},
		pipeline.Position{ID: "a", Lon: math.NaN(), Lat: 1},
		pipeline.Position{ID: "a", Lon: 1, Lat: 1, Attrs: map[string]any{"list": []int{1}}},
		pipeline.Position{ID: "a", Lon: 1, Lat: 1, Time: noon.AddDate(600, 0, 0)},
		pipeline.Position{ID: "a", Lon: 1, Lat: 2, Attrs: map[string]any{
			"n": int8(-3), "u": uint(4), "f": float32(0.1), "long": int64(1<<53 + 1), "c": colour("red"), "on": true, "none": nil, "x": 9,
		}},
	))
	var causes []string
	for _, r := range result.Rejected {
		causes = append(causes, fmt.Sprint(r.Index, " ", r.Cause))
	}
	if got := fmt.Sprint(causes); got != "[0 no_id 1 bad_coordinates 2 malformed 3 max_future]" {
		t.Errorf("rejected %s", got)
	}
	want := []pipeline.Row{{Query: "q", Seq: 1, Time: noon, Values: map[string]any{
		"id": "a", "ts": noon, "lon": 1.0, "lat": 2.0, "age": time.Duration(0),
		"n": -3.0, "u": 4.0, "f": 0.1, "long": "9007199254740993", "c": "red", "on": true, "x": 9.0,
	}}}
	if !reflect.DeepEqual(result.Rows, want) {
		t.Errorf("got %v", result.Rows)
	}
	if _, err := engine.Push("fleet", pipeline.Position{ID: "a"}); err == nil {
		t.Error("a stream that does not exist took a position")
	}
}

func TestEmbeddedGoesOnFromSavedState(t *testing.T) {
	options := pipeline.Options{Dir: t.TempDir()}
	first := orDie(pipeline.Embed(options))
	orDie(first.Exec("CREATE QUERY q AS SELECT COUNT(*) AS n FROM positions GROUP BY TUMBLE('1h')"))
	orDie(first.Push("positions", pipeline.Position{ID: "a", Time: noon, Lon: 1, Lat: 1}))
	if err := first.Save(func(state []byte) error { options.State = state; return nil }); err != nil {
		t.Fatal(err)
	}
	first.Close()

	second := orDie(pipeline.Embed(options))
	defer second.Close()
	orDie(second.Push("positions", pipeline.Position{ID: "b", Time: noon, Lon: 1, Lat: 1}))
	if rows := second.Finish().Rows; len(rows) != 1 || rows[0].Values["n"] != 2.0 {
		t.Errorf("got %v", rows)
	}
}
