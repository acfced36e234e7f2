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
		case c.Role == decode.RoleAttribute:
			c.numeric = digitsAndMarks.MatchString(c.sample)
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
		c := &t.columns[i]
		v := t.numbers.value(&c.Key, cell)
		if d.Add(&c.Key, v); c.numeric && v.Kind() == event.KindText && doubtful.MatchString(cell) {
			c.numeric = false
			t.warn("line %d: %q in the column %q is text, which sorts after every number; leave a cell empty for no value, "+
				"and write numbers without marks for thousands", line, cell, c.Name)
		}
	}
	if err := t.commit(line, row); err != nil || !guessed {
		return err
	}
	return t.checkLetters(line)
}

// checkLetters fails if the row just accepted shows that Windows-1252 was a wrong guess.
func (t *table) checkLetters(line int) error {
	i := slices.IndexFunc(t.rows.cells, isGarbled)
	if _, rejection := t.entry.Next(new(event.Position)); i < 0 || rejection != nil {
		return nil
	}
	return fmt.Errorf("line %d: %.60q is neither UTF-8 nor a Western code page; if it is Cyrillic, for one, %s",
		line, t.rows.cells[i], naming("encoding", "windows-1251"))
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
