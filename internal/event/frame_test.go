package event

import (
	"reflect"
	"strings"
	"testing"
)

var sampleRecords = []Record{
	{Kind: RecordResume, Wall: -5, Body: []byte{}},
	{Kind: RecordPositions, Wall: 1e18, Target: "fleet", MsgID: "a-1", Body: Batch{}.Append(&Position{ID: "bus", X: 1, Y: 2})},
	{Kind: RecordStatements, Wall: 2e18, Body: []byte(strings.Repeat("SHOW STREAMS;", 50))},
	{Kind: RecordTick, Wall: 3e18, Body: []byte{}},
}

func frameOf(records []Record) (f Frame) {
	for i := range records {
		f = f.Append(&records[i])
	}
	return f
}

func recordsOf(f Frame) (records []Record, err error) {
	err = f.Each(func(r *Record) { records = append(records, *r) })
	return records, err
}

func TestFrameGivesItsRecordsBack(t *testing.T) {
	got, err := recordsOf(frameOf(sampleRecords))
	if err != nil || !reflect.DeepEqual(got, sampleRecords) {
		t.Fatalf("got %v, %v", got, err)
	}
}

func TestFrameOfANewerFormatIsRefused(t *testing.T) {
	f := frameOf(sampleRecords)
	f[0]++
	if got, err := recordsOf(f); got != nil || err == nil || !strings.Contains(err.Error(), "newer gridlight") {
		t.Fatalf("got %v, %v", got, err)
	}
}

func FuzzFrame(f *testing.F) {
	whole := frameOf(sampleRecords)
	for _, size := range []int{len(whole), len(whole) - 1, 20, 5} {
		f.Add([]byte(whole[:size]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := recordsOf(data)
		for _, r := range records {
			for b := Batch(r.Body); len(b) > 0; {
				b, _ = b.Next(new(Position))
			}
		}
		if again, err := recordsOf(frameOf(records)); err != nil || !reflect.DeepEqual(again, records) {
			t.Fatalf("read %v, then %v, %v", records, again, err)
		}
	})
}
