package main

import (
	"bytes"
	"strconv"

	"github.com/vmihailenco/msgpack/v5"
)

// encoding is how positions are published.
type encoding struct {
	json       bool
	perMessage int
}

var (
	msgpackBatches = encoding{perMessage: 500}
	jsonBatches    = encoding{json: true, perMessage: 500}
	jsonSingles    = encoding{json: true, perMessage: 1}
)

// inFlight is how many messages may wait for their acknowledgement.
func (e encoding) inFlight() int { return max(32, 8000/e.perMessage) }

// messages encodes positions from up to end, before the clock starts.
func (e encoding) messages(w *work, from, end int) (all [][]byte) {
	var reports []report
	for ; from < end; from += e.perMessage {
		reports = reports[:0]
		for n := from; n < min(from+e.perMessage, end); n++ {
			reports = append(reports, w.report(n))
		}
		all = append(all, e.message(reports))
	}
	return all
}

func (e encoding) message(reports []report) []byte {
	if !e.json {
		return packed(reports)
	}
	text := make([]byte, 0, 100*len(reports))
	for _, r := range reports {
		text = appendID(append(text, `,{"id":"`...), r.object)
		text = strconv.AppendInt(append(text, `","ts":`...), r.millis, 10)
		text = appendFloat(append(text, `,"lon":`...), r.lon)
		text = appendFloat(append(text, `,"lat":`...), r.lat)
		text = append(append(text, `,"type":"`...), r.kind...)
		text = append(appendFloat(append(text, `","speed":`...), r.speed), '}')
	}
	if e.perMessage == 1 {
		return text[1:]
	}
	text[0] = '['
	return append(text, ']')
}

func packed(reports []report) []byte {
	type position struct {
		ID    string  `msgpack:"id"`
		TS    int64   `msgpack:"ts"`
		Lon   float64 `msgpack:"lon"`
		Lat   float64 `msgpack:"lat"`
		Type  string  `msgpack:"type"`
		Speed float64 `msgpack:"speed"`
	}
	positions := make([]position, len(reports))
	for i, r := range reports {
		positions[i] = position{string(appendID(nil, r.object)), r.millis, r.lon, r.lat, r.kind, r.speed}
	}
	out := bytes.NewBuffer(make([]byte, 0, 80*len(reports)))
	_ = msgpack.NewEncoder(out).Encode(positions) // plain fields into memory cannot fail
	return out.Bytes()
}
