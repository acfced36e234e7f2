package forecast

import "math"

// Bout is one forecast of a method that cannot be replayed, such as one from velocities,
// beside that of Auto for the same time and what then happened.
type Bout struct{ Rival, Auto, Outcome float64 }

// leastBouts is the record that a rival needs to get any weight.
const leastBouts = 4

// Weigh blends Auto's forecast with a rival's, by their record. It gives the rival's weight too.
func Weigh(auto Forecast, rival float64, record []Bout) (blend Forecast, weight float64) {
	if len(record) < leastBouts {
		return auto, 0
	}
	miss := func(weight float64) (sum float64) {
		for _, b := range record {
			sum += math.Abs(b.blend(weight) - b.Outcome)
		}
		return sum
	}
	weight = best(0, miss)
	// A short record can flatter, so the gain must beat what chance gives.
	if miss(weight) >= miss(0)*(1-3/float64(len(record))) {
		return auto, 0
	}
	return Blend(auto, rival, weight, record), weight
}

// Blend gives a rival a weight from 0 to 1, and takes the interval from the record of that blend.
// While the record is short, the interval is no narrower than Auto's.
func Blend(auto Forecast, rival, weight float64, record []Bout) Forecast {
	value := Bout{Rival: rival, Auto: auto.Value}.blend(weight)
	errors := make([]float64, len(record))
	for i, b := range record {
		errors[i] = math.Abs(b.blend(weight)-b.Outcome) / scale(b.Auto, b.blend(weight))
	}
	reach := reachOf(errors) * scale(auto.Value, value)
	if len(record) < leastTrials {
		reach = max(reach, auto.Reach)
	}
	return Forecast{Value: value, Reach: reach, Seasonal: auto.Seasonal * (1 - weight)}
}

func (b Bout) blend(weight float64) float64 { return (1-weight)*b.Auto + weight*b.Rival }
