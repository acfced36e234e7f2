package sthist

// Literal is the ST-Histogram exactly as Elmongui, Mokbel and Aref print it, kept to measure
// Histogram against. It stops learning when no dark area is left, a cell that reaches zero
// stays there, and it takes a small query's density for that of its whole cell.
type Literal struct {
	lattice
	cells   []float64
	queries [][]float64 // the share of each cell that each query covers
	dark    []float64   // the share of each cell that none does
}

// NewLiteral gives a uniform histogram of side by side cells, for a fixed list of queries.
func NewLiteral(bounds Box, side int, queries []Shape) (*Literal, error) {
	l, err := newLattice(bounds, side)
	if err != nil {
		return nil, err
	}
	h := &Literal{lattice: l, cells: make([]float64, l.cellCount())}
	for i := range h.cells {
		h.cells[i] = 1 / float64(len(h.cells))
	}
	h.SetQueries(queries)
	return h, nil
}

// SetQueries replaces the list of queries, and keeps the cells as they are.
func (h *Literal) SetQueries(queries []Shape) {
	var t tracer
	lit := make([]float64, h.cellCount()*h.perCell())
	h.queries = make([][]float64, len(queries))
	for i, q := range queries {
		h.queries[i] = make([]float64, h.cellCount())
		for _, p := range t.trace(&h.lattice, q) {
			lit[p.patch] += p.area()
			h.queries[i][h.cellOf(p.patch)] += p.area() / float64(h.perCell())
		}
	}
	h.dark = make([]float64, h.cellCount())
	for patch, area := range lit {
		h.dark[h.cellOf(int32(patch))] += max(1-area, 0) / float64(h.perCell())
	}
}

// Cell gives a cell's selectivity. Row 0 is the southernmost, and column 0 the westernmost.
func (h *Literal) Cell(row, col int) float64 { return h.cells[row*h.side+col] }

// Estimate gives the selectivity of a query in the list (equation 2).
func (h *Literal) Estimate(query int) float64 { return h.estimate(h.queries[query]) }

// Refine learns that a query's selectivity is actual (figure 4).
func (h *Literal) Refine(query int, actual float64) {
	if sum(h.dark) == 0 {
		return
	}
	diff := actual - h.Estimate(query)
	if diff > 0 {
		diff = min(diff, h.estimate(h.dark))
	}
	// Both rates are taken from the cells as they stood, as in the worked example.
	gain, loss := h.rates(h.queries[query]), h.rates(h.dark)
	for i := range h.cells {
		h.cells[i] += (gain[i] - loss[i]) * diff
	}
}

func (h *Literal) estimate(covers []float64) (selectivity float64) {
	for i, cover := range covers {
		selectivity += cover * h.cells[i]
	}
	return selectivity
}

// rates gives each cell's part in a change to a region (equations 4 and 5).
func (h *Literal) rates(covers []float64) []float64 {
	rates := make([]float64, len(covers))
	selectivity, area := h.estimate(covers), sum(covers)
	for i, cover := range covers {
		if selectivity > 0 {
			rates[i] = cover * h.cells[i] / selectivity
		} else if area > 0 {
			rates[i] = cover / area
		}
	}
	return rates
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}
