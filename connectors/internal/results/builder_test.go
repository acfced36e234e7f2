package results

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/gridlight-dev/gridlight/internal/event"
)

type decodedRow struct {
	Query string `json:"_query" msgpack:"_query"`
	Seq   uint64 `json:"_seq" msgpack:"_seq"`
	Error string `json:"_error" msgpack:"_error"`
}

func decodeMessage(t *testing.T, data []byte) (rows []decodedRow) {
	unmarshal := msgpack.Unmarshal
	if data[0] == '[' {
		unmarshal = json.Unmarshal
	}
	if err := unmarshal(data, &rows); err != nil || len(rows) == 0 || len(data) > 1<<20-4096 {
		t.Fatalf("a message of %d bytes gives %d rows and %v", len(data), len(rows), err)
	}
	return rows
}

func TestEveryRowIsInOneMessageOfItsQueryInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var b Builder
	var batch Batch
	made, seen, messages := map[string]uint64{}, map[string]uint64{}, uint64(0)
	take := func() {
		if b.Take().first != messages+1 {
			t.Fatalf("a batch starts at %d after %d messages", batch.first, messages)
		}
		for _, m := range batch.messages {
			messages++
			for _, row := range decodeMessage(t, batch.data[m.start:m.end]) {
				if seen[m.query]++; row.Query != m.query || row.Seq != seen[m.query] {
					t.Fatalf("row %d of %s is %+v", seen[m.query], m.query, row)
				}
			}
		}
		b.Fill(&batch)
	}
	b.Fill(&batch)
	for n := range 20_000 {
		query := fmt.Sprint("q", random.IntN(1+random.IntN(30)))
		made[query]++
		row := event.Row{
			Query: query, Seq: made[query], Format: event.Format(n / 3000 % 2),
			Columns: []string{"note"}, Values: []event.Value{event.Text(strings.Repeat("x", random.IntN(900)))},
		}
		if b.Add(&row) || random.IntN(4000) == 0 {
			take()
		}
	}
	take()
	if fmt.Sprint(seen) != fmt.Sprint(made) || b.Count != messages {
		t.Fatalf("saw %v in %d messages, want %v in %d", seen, messages, made, b.Count)
	}
}

func TestARowTooLongForAMessageKeepsItsSeq(t *testing.T) {
	var b Builder
	b.Fill(new(Batch))
	b.Add(&event.Row{Query: "q", Seq: 1, Columns: []string{"note"}, Values: []event.Value{event.Text(strings.Repeat("x", 1<<20))}})
	if rows := decodeMessage(t, b.Take().data); rows[0].Seq != 1 || !strings.Contains(rows[0].Error, "max_row_size") {
		t.Fatalf("got %+v", rows)
	}
}

func BenchmarkBuilder(b *testing.B) {
	var builder Builder
	var batch Batch
	queries := make([]string, 10_000)
	for i := range queries {
		queries[i] = fmt.Sprint("q", i)
	}
	row := event.Row{Event: "enter", Reason: "moved", Columns: []string{"id"}, Values: []event.Value{event.Text("v1")}}
	builder.Fill(&batch)
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		if row.Query = queries[n%len(queries)]; builder.Add(&row) || n%200 == 0 {
			builder.Fill(builder.Take())
		}
	}
}
