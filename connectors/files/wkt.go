package files

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/gridlight-dev/gridlight/internal/event"
)

var wktStart = regexp.MustCompile(`^(?i)(SRID=\d+;\s*)?(?:(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)\s*(?:Z?M?\s*\(|EMPTY)`)

// readWKT reads shapes that follow one another. A lone shape is named after its file.
func (r *regionReader) readWKT(text string) error {
	for first := true; text != ""; first = false {
		depth := 0
		end := strings.IndexFunc(text, func(c rune) bool {
			depth += strings.Count(string(c), "(") - strings.Count(string(c), ")")
			return c == ')' && depth == 0
		})
		if end < 0 {
			end = len(text) - 1
		}
		shape, properties := text[:end+1], r.numbered()
		if text = strings.TrimLeft(text[end+1:], " \t\r\n;,"); first && text == "" {
			properties = event.Attrs{}.Append("name", event.Text(r.src.stem()))
		}
		if err := r.addWKT(shape, properties); err != nil {
			return err
		}
	}
	return nil
}

func (r *regionReader) addWKT(text string, properties event.Attrs) error {
	if match := wktStart.FindStringSubmatch(text); match != nil && match[1] != "" {
		if err := checkSystem(strings.TrimRight(match[1], "; \t\r\n")); err != nil {
			return err
		}
		text = text[len(match[1]):]
	}
	if strings.Count(strings.ToUpper(text), "GEOMETRYCOLLECTION") > 1 {
		return errors.New("a GEOMETRYCOLLECTION holds another; write a MULTIPOLYGON")
	}
	shape, err := geom.UnmarshalWKT(text, geom.NoValidate{})
	if err != nil {
		return fmt.Errorf("shape %d: %w", len(r.features)+r.skipped+1, err)
	}
	if shape.IsEmpty() || shape.Dimension() < 2 {
		r.skipped++
		return nil
	}
	geometry, err := shape.Force2D().MarshalJSON()
	r.add(geometry, properties)
	return err
}

// readWKTTable reads a table with a header and a column of WKT, as databases and QGIS export it.
func (r *regionReader) readWKTTable(text string) error {
	for _, delimiter := range []byte(r.delimiters) {
		rows := splitter{delimiter: delimiter}
		var names []string // the first of the fullest rows above the shapes
		for n, filled, rest := 0, 0, text; n < sampleRows && rest != ""; n++ {
			length := rows.split(rest)
			if shapes := slices.IndexFunc(rows.cells, wktStart.MatchString); shapes >= 0 {
				if len(names) == len(rows.cells) {
					return r.readWKTRows(rest, &rows, names, shapes)
				}
				break
			}
			if count := len(slices.DeleteFunc(slices.Clone(rows.cells), func(cell string) bool { return cell == "" })); count > filled {
				names, filled = slices.Clone(rows.cells), count
			}
			rest = rest[length:]
		}
	}
	return nil
}

func (r *regionReader) readWKTRows(text string, rows *splitter, names []string, shapes int) error {
	numbers := numberStyle{comma: rows.delimiter == ';' && decimalComma.MatchString(text), warned: true}
	for text != "" {
		if text = text[rows.split(text):]; rows.width() == 0 {
			continue
		}
		var properties event.Attrs
		for i, cell := range rows.cells[:min(len(rows.cells), len(names))] {
			if i != shapes && cell != "" {
				properties = properties.Append(names[i], numbers.attribute(cell))
			}
		}
		if shapes >= rows.width() || rows.cells[shapes] == "" {
			r.skipped++
		} else if err := r.addWKT(rows.cells[shapes], properties); err != nil {
			return err
		}
	}
	return nil
}

var decimalComma = regexp.MustCompile(`(?m)(^|;)-?[\d.]+,\d+(;|\r?$)`)
