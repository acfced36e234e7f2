package files

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/gridlight-dev/gridlight/internal/decode"
	"github.com/gridlight-dev/gridlight/internal/event"
)

// The layout of a .shp file, from the ESRI Shapefile Technical Description.
const (
	shapefileMagic = "\x00\x00\x27\x0a"
	shpHeader      = 100
	shpRecordStart = 8  // the record's number and length
	shpPolygonHead = 44 // type, box, and the numbers of parts and points
	shpPolygon     = 5  // 15 and 25 add heights and measures after the same fields
)

var (
	errDamagedShapefile = errors.New("the shapefile is damaged or cut short")
	projectedSystem     = regexp.MustCompile(`PROJC(?:S|RS)\s*\[\s*"([^"]*)"`)
)

// readShapefile reads the polygons of shp, with the files of the same name beside it.
func (r *regionReader) readShapefile(folder fs.FS, name string, shp []byte) error {
	beside := map[string][]byte{}
	for _, extension := range []string{".prj", ".cpg", ".dbf"} {
		stem := strings.TrimSuffix(name, path.Ext(name))
		data, err := readMember(folder, stem+extension)
		if errors.Is(err, fs.ErrNotExist) {
			data, err = readMember(folder, stem+strings.ToUpper(extension))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		beside[extension] = data
	}
	if match := projectedSystem.FindSubmatch(beside[".prj"]); match != nil {
		return projected(string(match[1]))
	}
	if len(shp) < shpHeader {
		return errDamagedShapefile
	}
	if corner := pointAt(shp[52:]); math.Abs(corner[0]) > 361 || math.Abs(corner[1]) > 91 {
		return projected(fmt.Sprintf("they reach %.0f, %.0f", corner[0], corner[1]))
	}
	page := r.encoding
	if page == nil {
		page, _ = encodingNamed(string(beside[".cpg"])) // if it is unknown, the text itself must show
	}
	rows, err := r.readDBF(beside[".dbf"], page)
	if err != nil {
		return err
	}
	return r.readShapes(shp[shpHeader:], rows)
}

func (r *regionReader) readShapes(records []byte, rows []dbfRow) error {
	for i := 0; len(records) >= shpRecordStart; i++ {
		size := 2 * uint64(binary.BigEndian.Uint32(records[4:]))
		if records = records[shpRecordStart:]; size > uint64(len(records)) {
			return errDamagedShapefile
		}
		rings, err := ringsOf(records[:size])
		row := dbfRow{properties: r.numbered()}
		if records = records[size:]; i < len(rows) {
			row = rows[i]
		}
		if err == nil && !row.deleted {
			err = r.addPolygons(nest(rings), row.properties)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func pointAt(b []byte) [2]float64 {
	return [2]float64{math.Float64frombits(binary.LittleEndian.Uint64(b)), math.Float64frombits(binary.LittleEndian.Uint64(b[8:]))}
}

// ringsOf gives none for a shape that is not a polygon.
func ringsOf(shape []byte) ([]ring, error) {
	number := func(at uint64) uint64 { return uint64(binary.LittleEndian.Uint32(shape[at:])) }
	if len(shape) < shpPolygonHead || number(0)%10 != shpPolygon {
		return nil, nil
	}
	parts, count := number(36), number(40)
	first := shpPolygonHead + 4*parts
	if first+16*count > uint64(len(shape)) {
		return nil, errDamagedShapefile
	}
	var rings []ring
	for part := range parts {
		start, end := number(shpPolygonHead+4*part), count
		if part+1 < parts {
			end = number(shpPolygonHead + 4*(part+1))
		}
		if start >= end || end > count {
			return nil, errDamagedShapefile
		}
		points := make(ring, end-start)
		for i := range points {
			points[i] = pointAt(shape[first+16*(start+uint64(i)):])
		}
		rings = append(rings, points)
	}
	return rings, nil
}

// nest gives each hole to the smallest outer ring around it. Outer rings run clockwise;
// a ring that runs the other way but lies in none is an outer ring too.
func nest(rings []ring) []polygon {
	var polygons []polygon
	var areas []float64
	var holes []ring
	for _, points := range rings {
		if area := points.clockwiseArea(); area >= 0 {
			polygons, areas = append(polygons, polygon{points}), append(areas, area)
		} else {
			holes = append(holes, points)
		}
	}
	for _, hole := range holes {
		owner, size := -1, -hole.clockwiseArea()
		for i, area := range areas {
			if area > size && (owner < 0 || area < areas[owner]) && polygons[i][0].surrounds(hole) {
				owner = i
			}
		}
		if owner < 0 {
			polygons = append(polygons, polygon{hole})
		} else {
			polygons[owner] = append(polygons[owner], hole)
		}
	}
	return polygons
}

func (r ring) clockwiseArea() (area float64) {
	for i, a := range r {
		b := r[(i+1)%len(r)]
		area += (b[0] - a[0]) * (b[1] + a[1]) / 2
	}
	return area
}

// surrounds tests the middle of an edge, since a hole may touch its outer ring at a vertex.
func (r ring) surrounds(hole ring) (inside bool) {
	x, y := (hole[0][0]+hole[1%len(hole)][0])/2, (hole[0][1]+hole[1%len(hole)][1])/2
	for i, a := range r {
		if b := r[(i+1)%len(r)]; (a[1] > y) != (b[1] > y) && x < a[0]+(y-a[1])/(b[1]-a[1])*(b[0]-a[0]) {
			inside = !inside
		}
	}
	return inside
}

type dbfRow struct {
	properties event.Attrs
	deleted    bool
}

// readDBF reads the dBASE table that holds the properties of the shapes, in their order.
func (r *regionReader) readDBF(dbf []byte, page encoding.Encoding) ([]dbfRow, error) {
	const descriptor = 32 // the size of the file's head, and of the description of each field
	if len(dbf) < descriptor {
		return nil, nil
	}
	start, size := int(binary.LittleEndian.Uint16(dbf[8:])), int(binary.LittleEndian.Uint16(dbf[10:]))
	if start < descriptor || start > len(dbf) || size < 2 {
		return nil, errDamagedShapefile
	}
	guess := &textReader{}
	text := func(b []byte) string {
		b, _, _ = bytes.Cut(b, []byte{0})
		return strings.TrimSpace(guess.decode(b, page))
	}
	var rows []dbfRow
	for records := dbf[start:]; len(records) >= size; records = records[size:] {
		row, cells := dbfRow{deleted: records[0] == '*'}, records[1:size]
		for fields := dbf[descriptor:start]; len(fields) >= descriptor && fields[0] != '\r'; fields = fields[descriptor:] {
			width := int(fields[16])
			if width == 0 || width > len(cells) {
				return nil, errDamagedShapefile
			}
			row.properties = row.properties.Append(text(fields[:11]), dbfValue(fields[11], text(cells[:width])))
			cells = cells[width:]
		}
		rows = append(rows, row)
	}
	if guess.guessed {
		r.warnOf(r.src.name, "its table is not UTF-8, and was read as Windows-1252; a .cpg file beside it can name another code page")
	}
	return rows, nil
}

func dbfValue(kind byte, text string) event.Value {
	switch {
	case text == "" || text == "?" && kind == 'L':
		return event.Value{}
	case kind == 'N' || kind == 'F':
		v, _ := decode.Number(text) // null for the asterisks that stand for no number
		return v
	case kind == 'L':
		return event.Bool(strings.ContainsAny(text, "TtYy"))
	}
	return event.Text(text)
}
