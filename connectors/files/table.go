package files

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// table reads the rows of CSV, TSV and their kin.
type table struct {
	*reader
	*header
	rows        splitter
	numbers     numberStyle
	clock, date int  // the columns of a time that is split in two, else -1
	ragged      bool // some row left out its last cells
}

func (r *reader) readTable(w *window, text *textReader) error {
	t, err := r.newTable(w.text())
	if err != nil {
		return err
	}
	w.rest, w.line = w.rest[t.end:], w.line+t.lines
	for {
		if err := w.fill(); err != nil || len(w.rest) == 0 {
			return err
		}
		row := w.text()[:min(len(w.rest), maxRowLength.Max+1)]
		row = row[:t.rows.split(row)]
		if len(row) > maxRowLength.Max {
			err = t.skipLongRow(w)
		} else {
			err = t.readRow(row, w.line, text.guessed)
			w.rest, w.line = w.rest[len(row):], w.line+t.rows.lines
		}
		if err != nil {
			return err
		}
	}
}

func (r *reader) newTable(text string) (*table, error) {
	h, err := r.findHeader(text)
	if err != nil {
		return nil, err
	}
	clock, date, err := r.chooseTime(h.columns)
	if err != nil {
		return nil, err
	}
	t := &table{reader: r, header: h, rows: splitter{delimiter: h.delimiter}, clock: -1, date: -1}
	t.numbers = numberStyleOf(h, r.warn)
	for _, role := range []decode.Role{decode.RoleID, decode.RoleX, decode.RoleY} {
		for i, c := range h.columns.ranked(role) {
			if i > 0 { // an empty cell must not hand the role to another column
				c.Role = decode.RoleAttribute
			}
		}
	}
	for i := range h.columns {
		switch c := &h.columns[i]; {
		case c == clock:
			c.Rank, t.clock = decode.RankOwn, i
		case c == date:
			c.Role, t.date = decode.RoleIgnored, i
		case c.Role == decode.RoleTime:
			c.Role = decode.RoleAttribute
		}
	}
	return t, nil
}

func (t *table) skipLongRow(w *window) error {
	t.decoder.Begin()
	t.decoder.Fail(event.CauseLimit, "%v", maxRowLength.Exceeded(""))
	if err := t.commit(w.line, w.text()); err != nil {
		return err
	}
	return w.skipLine()
}

func (t *table) readRow(row string, line int, guessed bool) error {
	cells, width := t.rows.cells, t.rows.width()
	if width == 0 || row[0] == '#' && width < len(t.columns)-1 || t.repeatsHeader(cells) {
		return nil
	}
	d := &t.decoder
	d.Begin()
	if t.rows.unclosed || len(cells) != len(t.columns) {
		t.checkShape(width)
	}
	for i, cell := range cells[:min(len(cells), len(t.columns))] {
		if cell == "" {
			continue
		}
		if i == t.clock && t.date >= 0 && t.date < len(cells) {
			cell = cells[t.date] + " " + cell
		}
		key := &t.columns[i].Key
		d.Add(key, t.numbers.value(key, cell))
	}
	if guessed && width > 2 && garbled.MatchString(row) {
		t.stop = fmt.Errorf("%.60q is neither UTF-8 nor a Western code page; name its encoding: %s",
			cells[max(slices.IndexFunc(cells, garbled.MatchString), 0)], naming("encoding", "windows-1251"))
	}
	return t.commit(line, row)
}

// repeatsHeader spots where files were joined end to end.
func (t *table) repeatsHeader(cells []string) bool {
	last := len(t.names) - 1
	return len(cells) > last && cells[last] == t.names[last] && slices.Equal(cells[1:last+1], t.names[1:]) &&
		strings.TrimPrefix(cells[0], "\ufeff") == t.names[0]
}

// checkShape fails a row whose cells may have slipped into the wrong columns, or that was cut off.
func (t *table) checkShape(width int) {
	short := len(t.rows.cells) < len(t.columns)
	switch {
	case t.rows.unclosed:
		t.decoder.Fail(event.CauseMalformed, "a quote is never closed")
	case width > len(t.columns):
		t.decoder.Fail(event.CauseMalformed, "the row has %d cells, but there are %d columns; put a cell that holds %q in quotes",
			width, len(t.columns), t.delimiter)
	case short && t.rows.lines == 0 && !t.ragged:
		t.decoder.Fail(event.CauseMalformed, "the file ends within this row, after %d of %d cells", len(t.rows.cells), len(t.columns))
	}
	t.ragged = t.ragged || short
}
