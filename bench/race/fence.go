package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gridlight-dev/gridlight/connectors/files"
)

// fence is polygons, or else a circle. Fence n is called fn.
type fence struct {
	polygons [][][][2]float64 // as in GeoJSON
	centre   point
	radius   float64
}

// smallFences scatters polygons of 16 vertices and a radius of 100 to 300 m.
func smallFences(fields []field, n int) []*fence {
	chance := rand.New(rand.NewPCG(3, 4))
	fences := make([]*fence, n)
	for i := range fences {
		centre, radius := fields[i%len(fields)].random(chance), 100+200*chance.Float64()
		ring := make([][2]float64, 17)
		for v := range 16 {
			p := centre.offset(radius*(0.9+0.2*chance.Float64()), float64(v)*math.Pi/8).rounded()
			ring[v] = [2]float64{p.lon, p.lat}
		}
		ring[16] = ring[0]
		fences[i] = &fence{polygons: [][][][2]float64{{ring}}}
	}
	return fences
}

func circles(area field, n int, radius float64) []*fence {
	chance := rand.New(rand.NewPCG(5, 6))
	fences := make([]*fence, n)
	for i := range fences {
		fences[i] = &fence{centre: area.random(chance).rounded(), radius: radius}
	}
	return fences
}

func readFences(path string) ([]*fence, error) {
	text, err := files.Regions(path, files.Options{})
	if err != nil {
		return nil, fmt.Errorf("%w; name the folder of the public polygons with -data", err)
	}
	var collection struct {
		Features []struct {
			Geometry struct {
				Type        string
				Coordinates json.RawMessage
			}
		}
	}
	if err := json.Unmarshal([]byte(text), &collection); err != nil {
		return nil, err
	}
	var fences []*fence
	for _, feature := range collection.Features {
		f, coordinates := &fence{}, feature.Geometry.Coordinates
		if feature.Geometry.Type == "Polygon" {
			coordinates = fmt.Appendf(nil, "[%s]", coordinates)
		}
		if err := json.Unmarshal(coordinates, &f.polygons); err != nil {
			return nil, err
		}
		fences = append(fences, f)
	}
	return fences, nil
}

func (f *fence) geoJSON() string {
	kind, coordinates := "MultiPolygon", any(f.polygons)
	if len(f.polygons) == 1 {
		kind, coordinates = "Polygon", f.polygons[0]
	}
	text, _ := json.Marshal(coordinates) // finite numbers always encode
	return fmt.Sprintf(`{"type":%q,"coordinates":%s}`, kind, text)
}

func (f *fence) sql() string {
	if f.polygons == nil {
		return fmt.Sprintf("CIRCLE(POINT(%v, %v), %v)", f.centre.lon, f.centre.lat, f.radius)
	}
	return "'" + f.geoJSON() + "'"
}
