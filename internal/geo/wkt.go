package geo

import (
	"fmt"
	"strings"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/gridlight-dev/gridlight/internal/limit"
)

var maxShapeNesting = limit.Limit{Name: "max_shape_nesting", Max: 64, Unit: "levels of brackets in WKT or GeoJSON"}

const byteOrderMark = "\ufeff"

// Parse reads WKT or GeoJSON text. All the polygons in it form one shape.
func Parse(text string) (*Def, error) {
	text = strings.TrimSpace(strings.TrimPrefix(text, byteOrderMark))
	if err := checkNesting(text); err != nil {
		return nil, err
	}
	r := shapeReader{def: &Def{kind: kindPolygon}}
	read := r.readWKT
	if strings.HasPrefix(text, "{") {
		read = r.readGeoJSON
	}
	if err := read(text); err != nil {
		return nil, err
	}
	if len(r.def.rings) == 0 {
		return nil, r.noArea()
	}
	return r.def, nil
}

// checkNesting keeps the recursive readers' stacks small. It skips JSON strings.
func checkNesting(text string) error {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '(' || c == '[' || c == '{':
			if depth++; depth > maxShapeNesting.Max {
				return maxShapeNesting.Exceeded("")
			}
		case c == ')' || c == ']' || c == '}':
			depth--
		}
	}
	return nil
}

// shapeReader gathers polygons into def.
type shapeReader struct {
	def     *Def
	skipped string  // the type of the last geometry that had no area
	ring    []Point // scratch
	number  []byte  // scratch
}

func (r *shapeReader) noArea() error {
	if r.skipped == "" {
		return fmt.Errorf("the shape is empty; give a polygon with three corners or more")
	}
	return fmt.Errorf("a %s has no area; give a Polygon or MultiPolygon, or write CIRCLE(POINT(lon, lat), metres)", r.skipped)
}

func (r *shapeReader) readWKT(text string) error {
	// PostGIS puts "SRID=4326;" first.
	if prefix, rest, found := strings.Cut(text, ";"); found && strings.HasPrefix(strings.ToUpper(prefix), "SRID=") {
		text = rest
	}
	g, err := geom.UnmarshalWKT(text, geom.NoValidate{})
	if err != nil {
		return fmt.Errorf("the shape is neither GeoJSON nor WKT such as 'POLYGON((0 0, 1 0, 1 1, 0 0))': %w", err)
	}
	for _, member := range g.Dump() {
		if member.IsEmpty() {
			continue
		}
		p, ok := member.AsPolygon()
		if !ok {
			r.skipped = member.Type().String()
			continue
		}
		for i, sequence := range p.Coordinates() {
			r.ring = r.ring[:0]
			for j := range sequence.Length() {
				r.ring = append(r.ring, Point(sequence.GetXY(j)))
			}
			if err := r.def.addRing(r.ring, i > 0); err != nil {
				return err
			}
		}
	}
	return nil
}
