package web

import (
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

// streamResults sends a query's results as server-sent events: an array of rows in each, with the last _seq as its id.
func streamResults(w http.ResponseWriter, r *http.Request, engine Engine) {
	from, err := firstSeq(r)
	if err != nil {
		refuse(w, http.StatusBadRequest, err)
		return
	}
	watcher, err := engine.Client.Watch(r.Context(), r.PathValue("name"), from)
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
		text = appendEvent(text[:0], rows)
	}
}

func firstSeq(r *http.Request) (uint64, error) {
	text, after := r.Header.Get("Last-Event-ID"), uint64(1)
	if text == "" {
		text, after = r.URL.Query().Get("from_seq"), 0
	}
	seq, err := strconv.ParseUint(text, 10, 63)
	if err != nil && text != "" {
		return 0, fmt.Errorf("%.40q is not a sequence number; from_seq and Last-Event-ID take a _seq", text)
	}
	return seq + after, nil
}

func appendEvent(dst []byte, rows []client.Row) []byte {
	if len(rows) == 0 {
		return append(dst, ":\n\n"...)
	}
	dst = fmt.Appendf(dst, "id: %d\ndata: [", rows[len(rows)-1].Seq)
	for _, row := range rows {
		dst = append(append(dst, row.JSON...), ',')
	}
	return append(dst[:len(dst)-1], "]\n\n"...)
}
