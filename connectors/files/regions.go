package files

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gridlight-dev/gridlight/internal/event"
)

// Regions gives the regions of a file as GeoJSON text. The file holds GeoJSON, WKT, a table with a column
// of WKT, KML, KMZ or a shapefile, which may be zipped. One that declares projected coordinates is refused.
// Of the options it uses Encoding, Delimiter, Stdin and Warn.
func Regions(path string, o Options) (geojson string, err error) {
	s, err := o.settings()
	if err != nil {
		return "", err
	}
	err = useWhole(path, o, func(src *source, data []byte) (err error) {
		r := &regionReader{settings: s, src: src}
		geojson, err = r.read(data)
		return err
	})
	return geojson, err
}

// regionReader gathers the features of one file.
type regionReader struct {
	*settings
	src      *source
	whole    string // the file's own text, if it is one value of GeoJSON
	features [][]byte
	skipped  int // points, lines and empty shapes
}

func (r *regionReader) read(data []byte) (geojson string, err error) {
	switch {
	case isZip(data):
		err = r.readArchive(data)
	case bytes.HasPrefix(data, []byte(shapefileMagic)):
		err = r.readShapefile(os.DirFS(filepath.Dir(r.src.name)), filepath.Base(r.src.name), data)
	default:
		r.whole, err = r.readText(data)
	}
	switch {
	case err != nil:
		return "", err
	case r.whole != "":
		return r.whole, nil
	case len(r.features) == 0:
		return "", errors.New("it has no polygons; regions load from GeoJSON, WKT, KML, KMZ and shapefiles")
	case r.skipped > 0:
		r.warnOf(r.src.name, "%d features that are not polygons are left out", r.skipped)
	}
	return `{"type":"FeatureCollection","features":[` + string(bytes.Join(r.features, []byte(",\n"))) + "]}", nil
}

func (r *regionReader) decode(data []byte) (string, error) {
	return decodeText(data, r.encoding, func() {
		r.warnOf(r.src.name, "it is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8")
	})
}

// readText gives the text itself if it is one value of GeoJSON, and else gathers its features.
func (r *regionReader) readText(data []byte) (geojson string, err error) {
	text, err := r.decode(data)
	if err != nil {
		return "", err
	}
	content := strings.TrimRight(withoutPreamble(text), "` \t\r\n")
	switch {
	case content == "":
		return "", errors.New("it is empty")
	case content[0] == '<':
		return "", r.readKML(content)
	case content[0] == '{' || content[0] == '[' || content[0] == recordSeparator:
		return r.readGeoJSON(text, content)
	case wktStart.MatchString(content):
		return "", r.readWKT(content)
	default:
		return "", r.readWKTTable(content)
	}
}

// add appends a feature, whose geometry is GeoJSON.
func (r *regionReader) add(geometry []byte, properties event.Attrs) {
	feature := []byte(`{"type":"Feature","properties":{`)
	for name, v := range properties.All() {
		feature = append(v.AppendJSON(append(event.Text(name).AppendJSON(feature), ':')), ',')
	}
	feature = append(bytes.TrimSuffix(feature, []byte(",")), `},"geometry":`...)
	r.features = append(r.features, append(append(feature, geometry...), '}'))
}

// ring is a closed line, and a polygon its outer ring followed by its holes.
type (
	ring    [][2]float64
	polygon []ring
)

func (r *regionReader) addPolygons(polygons []polygon, properties event.Attrs) error {
	if len(polygons) == 0 {
		r.skipped++
		return nil
	}
	coordinates, err := json.Marshal(polygons)
	if err != nil {
		return errors.New("a coordinate is not a finite number")
	}
	r.add(fmt.Appendf(nil, `{"type":"MultiPolygon","coordinates":%s}`, coordinates), properties)
	return nil
}

func projected(system string) error {
	return fmt.Errorf("its coordinates are projected (%.80s), not longitude and latitude; "+
		"convert it to WGS 84, as with: ogr2ogr -t_srs EPSG:4326 out.geojson FILE", system)
}

// checkSystem refuses a reference system, given by name or EPSG code, unless it is in degrees.
func checkSystem(name string) error {
	code, _ := strconv.Atoi(name[strings.LastIndexAny(name, ":/=")+1:])
	// EPSG keeps 4000 to 4999 for geographic systems; the others are NAD83(2011) and GDA2020.
	if code == 0 || code >= 4000 && code < 5000 || code == 6318 || code == 7844 {
		return nil
	}
	return projected(name)
}

// recordSeparator starts each feature of a GeoJSON text sequence.
const recordSeparator = 0x1e

func (r *regionReader) readGeoJSON(text, content string) (geojson string, err error) {
	if content[0] == '[' {
		content = `{"type":"FeatureCollection","features":` + content + "}"
	}
	content = strings.ReplaceAll(content, string(rune(recordSeparator)), " ")
	values := json.NewDecoder(strings.NewReader(content))
	for start := int64(0); ; start = values.InputOffset() {
		var value struct {
			Type     any
			Features []json.RawMessage
			CRS      struct{ Properties struct{ Name, Code any } }
		}
		err := values.Decode(&value)
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			before := text[:max(strings.Index(text, content), 0)] + content[:min(int(syntax.Offset), len(content))]
			return "", fmt.Errorf("line %d: bad JSON: %w", 1+strings.Count(before, "\n"), err)
		}
		switch {
		case errors.Is(err, io.EOF):
			return "", nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return "", errors.New("bad JSON: it is cut short")
		case value.Type == "Topology":
			return "", errors.New("it is TopoJSON; convert it to GeoJSON")
		}
		if err := checkSystem(fmt.Sprint(cmp.Or(value.CRS.Properties.Name, value.CRS.Properties.Code))); err != nil {
			return "", err
		}
		one := strings.TrimSpace(content[start:values.InputOffset()])
		switch {
		case start == 0 && !values.More():
			return one, nil
		case value.Type == "Feature":
			r.features = append(r.features, []byte(one))
		case value.Type != "FeatureCollection":
			r.add([]byte(one), r.numbered())
		}
		for _, feature := range value.Features {
			r.features = append(r.features, feature)
		}
	}
}

// numbered gives a name to a shape that has none: its place in the file, from 1.
func (r *regionReader) numbered() event.Attrs {
	return event.Attrs{}.Append("name", event.Text(strconv.Itoa(len(r.features)+r.skipped+1)))
}

// readArchive reads the one shapefile, KML or GeoJSON file in a zip archive.
func (r *regionReader) readArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("the zip archive is damaged: %w", err)
	}
	var names []string
	for _, extension := range []string{".shp", ".kml", ".geojson"} {
		for _, file := range archive.File {
			if strings.EqualFold(path.Ext(file.Name), extension) && !strings.HasPrefix(path.Base(file.Name), "._") {
				names = append(names, file.Name)
			}
		}
		if len(names) > 0 {
			break
		}
	}
	switch {
	case len(names) == 0:
		return errors.New("the archive holds no .shp, .kml or .geojson file")
	case len(names) > 1:
		return fmt.Errorf("the archive holds both %.80q and %.80q; unpack it and name one", names[0], names[1])
	}
	if data, err = readMember(archive, names[0]); err != nil {
		return err
	}
	if strings.EqualFold(path.Ext(names[0]), ".shp") {
		return r.readShapefile(archive, names[0], data)
	}
	r.whole, err = r.readText(data)
	return err
}

func readMember(folder fs.FS, name string) ([]byte, error) {
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > int64(maxUnpackedSize.Max) {
		return nil, maxUnpackedSize.Exceeded("")
	}
	return readWhole(file)
}
