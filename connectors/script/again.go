package script

import "github.com/gridlight-dev/gridlight/internal/sql"

// happensOnce reports whether running s a second time would repeat data or fail.
func happensOnce(s sql.Statement) bool {
	switch s := s.(type) {
	case *sql.Insert, *sql.Copy, *sql.Advance:
		return true
	case *sql.Drop:
		return !s.IfExists
	}
	return false
}

// ifNotExists gives the text of s, with IF NOT EXISTS added to a CREATE that does not say what to do about a taken name.
func ifNotExists(s sql.Statement) string {
	var how sql.Creation
	var name sql.Name
	switch s := s.(type) {
	case *sql.CreateStream:
		how, name = s.Creation, s.Name
	case *sql.CreateRegions:
		how, name = s.Creation, s.Name
	case *sql.CreateQuery:
		how, name = s.Creation, s.Name
	case *sql.CreateMeasure:
		how, name = s.Creation, s.Name
	case *sql.CreateRegion:
		if how, name = s.Creation, s.Name; s.Set.Text != "" {
			name = s.Set
		}
	}
	text, at := s.Source(), s.At()
	if how != (sql.Creation{}) || name.Text == "" {
		return text
	}
	for i, r := range text {
		if at == name.Pos {
			return text[:i] + " IF NOT EXISTS " + text[i:]
		}
		at = at.After(string(r))
	}
	return text
}
