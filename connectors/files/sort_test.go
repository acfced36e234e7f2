package files

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gridlight-dev/gridlight/internal/event"
)

func TestSortIsStableAtAnyRunSize(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	times := []int64{event.NoTime + 1, -5e18, 0, 1e18, 1e18 + 1, 1e18 + 1e9, 1714550400e9, event.Never}
	type row struct {
		ts   int64
		want string
	}
	var rows []row
	var files []string
	for file := range 3 {
		text := "id,ts,lon,lat\n"
		for range 700 {
			ts := times[random.IntN(len(times))]
			if random.IntN(2) == 0 {
				ts = 1714550400e9 + random.Int64N(1000)*1e9
			}
			text += fmt.Sprintf("%d,%s,1,2\n", len(rows), event.FormatTime(ts))
			rows = append(rows, row{ts, fmt.Sprintf(`{"id":"%d",`, len(rows))})
		}
		files = append(files, fmt.Sprint(file), text)
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.ts, b.ts) })
	var want []string
	for _, r := range rows {
		want = append(want, r.want)
	}
	paths := write(t, files...)
	for _, size := range []int{500, 20_000, runBytes} {
		s, err := load(context.Background(), paths, Options{}, size)
		if err != nil {
			t.Fatal(err)
		}
		if spilled := s.sorter.spill != nil; spilled != (size < runBytes) {
			t.Errorf("run size %d: spilled is %v", size, spilled)
		}
		expect(t, drain(t, s), want...)
	}
}

func TestSplitterAgreesWithEncodingCSV(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"a", "é", ",", `"`, "b\nc", "1 2"}
	for range 2000 {
		want := make([]string, 2+random.IntN(4))
		for range random.IntN(10) {
			want[random.IntN(len(want))] += pieces[random.IntN(len(pieces))]
		}
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.UseCRLF = random.IntN(2) == 0
		if err := w.WriteAll([][]string{want}); err != nil {
			t.Fatal(err)
		}
		rows := splitter{delimiter: ','}
		if n := rows.split(text.String() + "next"); n != text.Len() || !slices.Equal(rows.cells, want) {
			t.Fatalf("%q gave %q", text.String(), rows.cells)
		}
	}
}

// BenchmarkTable sets all of Load, on rows out of order and sorted on disk, against encoding/csv only splitting them.
func BenchmarkTable(b *testing.B) {
	const count = 1_000_000
	random := rand.New(rand.NewPCG(5, 6))
	text := []byte("id,ts,lon,lat,type,speed\n")
	for range count {
		text = fmt.Appendf(text, "v%d,%s,%.6f,%.6f,bus,%.1f\n", random.IntN(100_000),
			event.FormatTime(1714550400e9+random.Int64N(86400)*1e9), random.Float64()-98, random.Float64()+30, random.Float64()*30)
	}
	paths := write(b, "f.csv", string(text))
	for name, read := range map[string]func() error{
		"load": func() error {
			s, err := Load(context.Background(), paths, Options{})
			if err != nil {
				return err
			}
			defer s.Close()
			for err == nil {
				_, err = s.Next(500)
			}
			return err
		},
		"encoding-csv": func() (err error) {
			r := csv.NewReader(strings.NewReader(event.Borrow(text)))
			for r.ReuseRecord = true; err == nil; {
				_, err = r.Read()
			}
			return err
		},
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := read(); err != io.EOF { //nolint:errorlint // both give it bare
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/row")
		})
	}
}
