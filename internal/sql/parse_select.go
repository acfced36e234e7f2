package sql

var clauseWords = []string{"FROM", "JOIN", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "EMIT", "WITH", "BETWEEN"}

func (p *parser) selection() *Select {
	first := p.token
	p.expect("SELECT")
	s := &Select{Distinct: p.accept("DISTINCT"), Items: list(p, p.item)}
	if p.accept("FROM") {
		p.source(s)
	}
	s.Where = p.clause("WHERE")
	if p.accept("GROUP") {
		p.expect("BY")
		s.GroupBy = list(p, p.expression)
	}
	s.Having = p.clause("HAVING")
	s.Emit = p.emit()
	if p.accept("ORDER") {
		p.expect("BY")
		s.OrderBy = list(p, p.order)
	}
	s.Limit, s.Offset = p.clause("LIMIT"), p.clause("OFFSET")
	if s.Emit.Mode == "" {
		s.Emit = p.emit()
	}
	s.Options = p.with()
	for _, word := range clauseWords {
		if p.token.is(word) {
			p.fail(p.token, "%s is out of place; the order is FROM, JOIN, WHERE, GROUP BY, HAVING, ORDER BY, LIMIT, EMIT, WITH", word)
		}
	}
	s.Span = p.since(first)
	return s
}

// clause reads a keyword and its expression, or gives nil.
func (p *parser) clause(keyword string) Expr {
	if !p.accept(keyword) {
		return nil
	}
	return p.expression()
}

func (p *parser) item() Item {
	first := p.token
	if p.accept("*") {
		return Item{Pos: first.Pos, Text: "*"}
	}
	item := Item{Pos: first.Pos, Expr: p.expression()}
	item.Text = p.since(first).Text
	item.Alias = p.alias()
	return item
}

func (p *parser) table() Table {
	if p.token.is("(") {
		p.fail(p.token, "subqueries are not supported; name a stream or a measure")
	}
	return Table{Name: p.name("the name of a stream"), Alias: p.alias()}
}

func (p *parser) source(s *Select) {
	s.From = p.table()
	if p.acceptPair("AS", "OF") {
		s.AsOf = p.above(levelComparison)
	} else if p.accept("BETWEEN") {
		s.Since, s.Until = p.bounds()
	}
	at := p.token
	for _, other := range []string{"LEFT", "RIGHT", "FULL", "OUTER", "CROSS", ","} {
		if at.is(other) {
			p.fail(at, "the only join is the inner one by distance, as in FROM fleet a JOIN fleet b ON DISTANCE(a, b) <= 100")
		}
	}
	if p.accept("JOIN") || p.acceptPair("INNER", "JOIN") {
		s.Join = &Join{Pos: at.Pos, Table: p.table()}
		p.expect("ON")
		s.Join.On = p.expression()
		if p.token.is("JOIN") {
			p.fail(p.token, "a query takes one JOIN at most")
		}
	}
}

func (p *parser) order() Order {
	return Order{Expr: p.expression(), Desc: !p.accept("ASC") && p.accept("DESC")}
}

func (p *parser) emit() Emit {
	at := p.token.Pos
	if !p.accept("EMIT") {
		return Emit{}
	}
	emit := Emit{Pos: at, Mode: p.expect("ROWS", "CHANGES", "EVERY")}
	if emit.Mode == "EVERY" {
		emit.Every = p.expression()
	}
	return emit
}
