package files

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/decode"
)

// choice is an option that names the column of a role.
type choice struct {
	role                 decode.Role
	option, what, column string
}

func (s *settings) choices() []choice {
	if s.Measures {
		return []choice{{decode.RoleID, "region", "region", s.Region}, {decode.RoleTime, "ts", "time", s.TS}, {decode.RoleX, "value", "value", s.Value}}
	}
	return []choice{
		{decode.RoleID, "id", "id", s.ID}, {decode.RoleTime, "ts", "time", s.TS},
		{decode.RoleX, "lon", "longitude", s.Lon}, {decode.RoleY, "lat", "latitude", s.Lat},
	}
}

// key gives the meaning of a name. A column that an option names has its role alone.
func (s *settings) key(name string) decode.Key {
	key := decode.PositionKey(name)
	if s.Measures {
		key = decode.MeasureKey(name)
	}
	for _, c := range s.choices() {
		switch {
		case c.column == "":
		case strings.EqualFold(c.column, name):
			return decode.Key{Name: name, Role: c.role}
		case decode.Fold(c.column) == decode.Fold(name):
			return decode.Key{Name: name, Role: c.role, Rank: decode.RankOwn + 1}
		case key.Role == c.role:
			key.Role = decode.RoleAttribute
		}
	}
	return key
}

// column is a column of a table, or a field of a file's first object.
type column struct {
	decode.Key
	sample  string // its first value
	numeric bool   // in a table: it holds numbers, and nothing doubtful has been found in it
}

type columns []column

// ranked gives the columns of a role, best first.
func (cs columns) ranked(role decode.Role) []*column {
	var found []*column
	for i := range cs {
		if cs[i].Role == role {
			found = append(found, &cs[i])
		}
	}
	slices.SortStableFunc(found, func(a, b *column) int { return int(a.Rank) - int(b.Rank) })
	return found
}

func (cs columns) has(role decode.Role) bool {
	return slices.ContainsFunc(cs, func(c column) bool { return c.Role == role })
}

// located reports whether the columns say where an object is, or a measure's value.
func (cs columns) located(measures bool) bool {
	return cs.has(decode.RoleX) && (measures || cs.has(decode.RoleY)) || cs.has(decode.RolePoint)
}

func (cs columns) String() string {
	var names []string
	for _, c := range cs[:min(len(cs), 20)] {
		names = append(names, fmt.Sprintf("%.40q", c.Name))
	}
	if len(cs) > len(names) {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// checkPresent fails if a column that an option names, or that every row needs, is absent.
func (r *reader) checkPresent(cs columns) error {
	for _, c := range r.choices() {
		switch {
		case cs.has(c.role):
		case c.column != "":
			return fmt.Errorf("it has no column %q for the option %s; its columns are %s", c.column, c.option, cs)
		case c.role == decode.RoleTime, c.role == decode.RoleID && r.DefaultID != "":
		case c.role == decode.RoleID && !r.Measures:
			return fmt.Errorf("no id column among %s; if one names the object, %s; if all rows are of one object, give --default-id",
				cs, naming("id", "COLUMN"))
		case c.role == decode.RoleID || !cs.has(decode.RolePoint):
			return fmt.Errorf("no %s column among %s; if one holds it, %s", c.what, cs, naming(c.option, "COLUMN"))
		}
	}
	return nil
}

// checkID fails if a column called id stands beside one that names an object: the first often numbers the rows.
func (r *reader) checkID(cs columns) error {
	ids := cs.ranked(decode.RoleID)
	if r.Measures || r.ID != "" || len(ids) < 2 || ids[1].Rank >= decode.RankLoose || ids[1].Rank == ids[0].Rank {
		return nil
	}
	if ids[0].Rank != decode.RankOwn {
		r.warn("the id is taken from %q; if it is %q, %s", ids[0].Name, ids[1].Name, naming("id", ids[1].Name))
		return nil
	}
	return fmt.Errorf("ambiguous id: both %q and %q could name the object; if it is the second, %s",
		ids[0].Name, ids[1].Name, naming("id", ids[1].Name))
}

var timeOfDay = regexp.MustCompile(`^\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*(?i:[ap]\.?m\.?|z|utc|[+-][\d:]+)?$`)

// holdsDate reports whether c holds days with no time of day.
func (c column) holdsDate() bool {
	name := decode.Fold(c.Name)
	return (strings.Contains(name, "date") || name == "day" || name == "datum") &&
		strings.ContainsAny(c.sample, "0123456789") && !strings.Contains(c.sample, ":")
}

// chooseTime gives the column of the time, if any, and that of its date if it holds only the time of day.
func (r *reader) chooseTime(cs columns) (clock, date *column, err error) {
	candidates := slices.DeleteFunc(cs.ranked(decode.RoleTime), func(c *column) bool {
		return c.Rank >= decode.RankGuess && !strings.ContainsAny(c.sample, "0123456789")
	})
	if len(candidates) == 0 {
		return nil, nil, nil
	}
	if i := slices.IndexFunc(cs, column.holdsDate); i >= 0 {
		date = &cs[i]
	}
	if clock = candidates[0]; clock == date || clock.Rank >= decode.RankGuess {
		if i := slices.IndexFunc(candidates, func(c *column) bool { return timeOfDay.MatchString(c.sample) }); i >= 0 && date != nil {
			return candidates[i], date, nil
		}
		clock, err = r.guessTime(candidates)
		return clock, nil, err
	}
	if !timeOfDay.MatchString(clock.sample) {
		date = nil
	}
	return clock, date, nil
}

// guessTime chooses among columns none of which has a name that settles it.
func (r *reader) guessTime(candidates []*column) (*column, error) {
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	times := slices.DeleteFunc(slices.Clone(candidates), func(c *column) bool {
		v, isNumber := decode.Float(c.sample)
		return isNumber && v < 1e8 // a duration or a count
	})
	if len(times) == 1 {
		r.warn("the time is taken from %q; if it is another column, %s", times[0].Name, naming("ts", "COLUMN"))
		return times[0], nil
	}
	if len(times) == 0 {
		times = candidates
	}
	return nil, fmt.Errorf("ambiguous time: both %q and %q could hold it; if it is the first, %s",
		times[0].Name, times[1].Name, naming("ts", times[0].Name))
}
