package sql

import "fmt"

// Error is a fault in a statement, with its place.
type Error struct {
	Pos
	Err error
}

// Errorf makes an Error at a node. It understands %w.
func Errorf(at Node, format string, args ...any) error {
	return &Error{Pos: at.At(), Err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string { return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Err) }

func (e *Error) Unwrap() error { return e.Err }
