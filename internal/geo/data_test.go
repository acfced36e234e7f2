package geo

import (
	"bytes"
	"compress/gzip"
	"encoding/xml"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/gridlight-dev/gridlight/internal/shared"
)

func readText(path string) string {
	data := must(os.ReadFile(path))
	if strings.HasSuffix(path, ".gz") {
		data = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(data)))))
	}
	return string(data)
}

func readFeatures(t testing.TB, name string) []Feature {
	fs, warnings, err := ParseFeatures(readText(shared.Path(t, "data/"+name)), "name")
	if err != nil || len(warnings) > 0 {
		t.Fatal(name, warnings, err)
	}
	return fs
}

func TestJTSCases(t *testing.T) {
	count := 0
	for _, path := range must(filepath.Glob(filepath.Join(shared.Path(t, "data/pip-jts"), "*.xml"))) {
		var run struct {
			Cases []struct {
				Desc string `xml:"desc"`
				A    string `xml:"a"`
				B    string `xml:"b"`
				Ops  []struct {
					Name   string `xml:"name,attr"`
					First  string `xml:"arg1,attr"`
					Answer string `xml:",chardata"`
				} `xml:"test>op"`
			} `xml:"case"`
		}
		must(0, xml.Unmarshal([]byte(readText(path)), &run))
		for _, c := range run.Cases {
			points, area, pointsArg := c.A, c.B, "A"
			if strings.Contains(points, "POLYGON") {
				points, area, pointsArg = c.B, c.A, "B"
			}
			some, all := holdsPoints(t, area, must(geom.UnmarshalWKT(points)))
			for _, op := range c.Ops {
				got, ofPoints := some, strings.EqualFold(op.First, pointsArg)
				if op.Name == "coveredBy" && ofPoints || op.Name == "covers" && !ofPoints {
					got = some && all
				} else if op.Name == "intersects" {
					count++
				} else {
					continue
				}
				if got != (strings.TrimSpace(op.Answer) == "true") {
					t.Errorf("%s: %s is %v", c.Desc, op.Name, got)
				}
			}
		}
	}
	if count != 55 {
		t.Errorf("checked %d cases of 55", count)
	}
}

func holdsPoints(t *testing.T, area string, points geom.Geometry) (some, all bool) {
	def, err := Parse(area)
	if err != nil {
		if !must(geom.UnmarshalWKT(area)).IsEmpty() {
			t.Fatal(err)
		}
		return false, false
	}
	s, sequence, inside := shapeOf(Planar, def), points.DumpCoordinates(), 0
	for i := range sequence.Length() {
		inside += int(bit(s.Contains(Point(sequence.GetXY(i)))))
	}
	return inside > 0, inside == sequence.Length()
}

// A point is held if it is within or touches. Where a fixture denies one of those, its name tells the other.
func TestTurfCases(t *testing.T) {
	heldAnyway := []string{"PointOnBoundary", "PointOnPolygonBoundary", "PointInsidePolygon"}
	paths := must(filepath.Glob(filepath.Join(shared.Path(t, "data/pip-turf"), "*", "*", "*.geojson")))
	for _, path := range paths {
		var fc geom.GeoJSONFeatureCollection
		must(0, fc.UnmarshalJSON([]byte(readText(path))))
		p, _ := fc[0].Geometry.MustAsPoint().XY()
		want := filepath.Base(filepath.Dir(path)) == "true" || slices.Contains(heldAnyway, strings.TrimSuffix(filepath.Base(path), ".geojson"))
		if got := shapeOf(WGS84, must(Parse(readText(path)))).Contains(Point(p)); got != want {
			t.Errorf("%s: got %v", path, got)
		}
	}
	if len(paths) != 20 {
		t.Errorf("checked %d cases of 20", len(paths))
	}
}

func TestNaturalEarth(t *testing.T) {
	for scale, count := range map[string]int{"110m": 177, "50m": 242} {
		fs := readFeatures(t, "polygons-natural-earth/ne_"+scale+"_admin_0_countries.geojson.gz")
		g := checkRealPolygons(t, fs)
		if g.Len() != count {
			t.Errorf("%s has %d countries, want %d", scale, g.Len(), count)
		}
		for p, want := range map[Point]string{
			{178, -17.8}: "Fiji", {179.3, -16.6}: "Fiji", {0, -17}: "", {-175, -17}: "",
			{37.6, 55.75}: "Russia", {180, 67}: "Russia", {-180, 67}: "Russia", {-175, 66.5}: "Russia", {-30, 60}: "",
			{0, -89}: "Antarctica", {180, -88}: "Antarctica", {-180, -88}: "Antarctica", {100, -75}: "Antarctica", {0, -60}: "",
			{28.2, -29.5}: "Lesotho", {26.2, -29.1}: "South Africa",
		} {
			got := ""
			for _, id := range g.Probe(p, nil) {
				got += fs[id].Key
			}
			if got != want {
				t.Errorf("%s: %v is in %q, want %q", scale, p, got, want)
			}
		}
		russia := shapeOf(WGS84, fs[slices.IndexFunc(fs, func(f Feature) bool { return f.Key == "Russia" })].Def)
		if km2 := russia.Area() / 1e6; math.Abs(km2/17e6-1) > 0.02 {
			t.Errorf("%s: Russia has %v km²", scale, km2)
		}
	}
}

func TestCities(t *testing.T) {
	for _, name := range []string{"austin.geojson", "switzerland.geojson", "new-york-city-boroughs.geojson.gz"} {
		checkRealPolygons(t, readFeatures(t, "polygons-cities/"+name))
	}
}

// checkRealPolygons compares a grid of the features with simplefeatures, at and around their vertices.
func checkRealPolygons(t *testing.T, fs []Feature) *Grid {
	g, d := NewGrid(WGS84), newDice(Point{}, 1)
	for id, f := range fs {
		s, warnings, err := f.Def.Shape(WGS84)
		reference := must(geom.UnmarshalGeoJSON(f.Def.AppendGeoJSON(nil), geom.NoValidate{}))
		if err != nil || len(warnings) > 0 && reference.Validate() == nil {
			t.Fatal(f.Key, warnings, err)
		}
		g.Insert(uint32(id), s)
		for i := range 20 {
			p := f.Def.points[d.IntN(len(f.Def.points))]
			if i > 0 {
				p = d.near(p, s.Bounds(nil)[0].height()*d.reach()/4)
			}
			want := geom.Intersects(reference, geom.XY(p).AsPoint().AsGeometry())
			if slices.Contains(g.Probe(p, nil), uint32(id)) != want {
				t.Errorf("%s holds %v: want %v", f.Key, p, want)
			}
		}
	}
	return g
}
