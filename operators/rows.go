package operators

// rows is EMIT ROWS: a row for each position that passes.
type rows struct {
	Inert
	q     *Query
	out   *Output
	batch batch
}

func (r *rows) Step(step *Step) error {
	if step.Now == nil || step.Late || step.Object.Foreign {
		return nil
	}
	for _, member := range r.q.match(step.Stream, step.Object, step.Now, step.Hit) {
		r.q.bind(step.Now, member)
		r.batch.add(r.q, step.Time, noEvent, "")
	}
	r.batch.flush(r.out)
	return r.q.fault
}
