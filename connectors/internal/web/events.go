package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/gridlight-dev/gridlight/connectors/client"
)

const (
	keepAlive    = 15 * time.Second // proxies close a response that is silent for long
	stallTimeout = time.Minute      // a reader that takes nothing for this long is cut off, and may resume
)

// streamResults sends a query's results as server-sent events: an array of rows in each, with a cursor as its id.
func streamResults(w http.ResponseWriter, r *http.Request, engine Engine) {
	text, start := r.Header.Get("Last-Event-ID"), engine.Client.Resume
	if text == "" {
		text, start = r.URL.Query().Get("from_seq"), engine.Client.Watch
	}
	from, err := strconv.ParseUint(cmp.Or(text, "0"), 10, 63)
	if err != nil {
		refuse(w, http.StatusBadRequest, fmt.Errorf("%.40q is not a number; from_seq takes a _seq, and Last-Event-ID the id of an event", text))
		return
	}
	watcher, err := start(r.Context(), r.PathValue("name"), from)
	if err != nil {
		refuse(w, http.StatusServiceUnavailable, err)
		return
	}
	defer watcher.Close()
	w.Header().Set("Content-Type", "text/event-stream")
	control := http.NewResponseController(w)
	for text := []byte(": watching\n\n"); ; {
		_ = control.SetWriteDeadline(time.Now().Add(stallTimeout)) // if it cannot be set, a stalled reader costs one goroutine
		if _, err := w.Write(text); err != nil || control.Flush() != nil {
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), keepAlive)
		rows, err := watcher.Next(ctx)
		cancel()
		if err != nil && !errors.Is(err, context.DeadlineExceeded) {
			return
		}
		text = appendEvent(text[:0], watcher.Cursor(), rows)
	}
}

func appendEvent(dst []byte, id uint64, rows []client.Row) []byte {
	if len(rows) == 0 {
		return append(dst, ":\n\n"...)
	}
	dst = fmt.Appendf(dst, "id: %d\ndata: [", id)
	for _, row := range rows {
		dst = append(append(dst, row.JSON...), ',')
	}
	return append(dst[:len(dst)-1], "]\n\n"...)
}
