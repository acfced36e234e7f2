// Package codec writes and reads the binary fields that every stored format is made of.
// It imports nothing from the project.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// ErrDamaged is wrapped by every error that a Reader reports.
var ErrDamaged = errors.New("damaged data")

// Writer appends fields to Buf. The zero value is ready.
type Writer struct{ Buf []byte }

// Byte appends one byte.
func (w *Writer) Byte(v byte) { w.Buf = append(w.Buf, v) }

// Uint appends an unsigned varint.
func (w *Writer) Uint(v uint64) { w.Buf = binary.AppendUvarint(w.Buf, v) }

// Int appends a zigzag varint.
func (w *Writer) Int(v int64) { w.Buf = binary.AppendVarint(w.Buf, v) }

// Len appends the number of items that follow.
func (w *Writer) Len(n int) { w.Uint(uint64(n)) }

// Float appends the eight bytes of v, little-endian.
func (w *Writer) Float(v float64) {
	w.Buf = binary.LittleEndian.AppendUint64(w.Buf, math.Float64bits(v))
}

// Bool appends 0 or 1.
func (w *Writer) Bool(v bool) {
	if v {
		w.Byte(1)
	} else {
		w.Byte(0)
	}
}

// Text appends a length and the bytes of v.
func (w *Writer) Text(v string) {
	w.Len(len(v))
	w.Buf = append(w.Buf, v...)
}

// Texts appends a list of strings.
func (w *Writer) Texts(list []string) {
	w.Len(len(list))
	for _, v := range list {
		w.Text(v)
	}
}

// Bytes appends a length and v.
func (w *Writer) Bytes(v []byte) {
	w.Len(len(v))
	w.Buf = append(w.Buf, v...)
}

// Reader reads what a Writer wrote. After the first fault every read gives zero,
// so a caller may read a whole structure and check Err once.
type Reader struct {
	buf []byte
	err error
}

// NewReader reads from buf, which it does not copy.
func NewReader(buf []byte) *Reader { return &Reader{buf: buf} }

// Err gives the first fault, or nil.
func (r *Reader) Err() error { return r.err }

// Left gives the number of unread bytes.
func (r *Reader) Left() int { return len(r.buf) }

// Rest gives the unread bytes without reading them.
func (r *Reader) Rest() []byte { return r.buf }

// Skip passes over n bytes.
func (r *Reader) Skip(n int) { r.take(n) }

// Fail records a fault that the caller found in what it read.
func (r *Reader) Fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
	}
	r.buf = nil
}

func (r *Reader) take(n int) []byte {
	if n > len(r.buf) {
		r.Fail("it ends too early")
		return nil
	}
	b := r.buf[:n:n]
	r.buf = r.buf[n:]
	return b
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if b := r.take(1); b != nil {
		return b[0]
	}
	return 0
}

// Uint reads an unsigned varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.buf)
	if n <= 0 {
		r.Fail("a number is cut short or too long")
		return 0
	}
	r.buf = r.buf[n:]
	return v
}

// Int reads a zigzag varint.
func (r *Reader) Int() int64 {
	u := r.Uint()
	return int64(u>>1) ^ -int64(u&1)
}

// Len reads a number of items that each take at least one byte. It refuses one
// that the remaining bytes cannot hold, so the result is safe to allocate by.
func (r *Reader) Len() int {
	n := r.Uint()
	if n > uint64(len(r.buf)) {
		r.Fail("a count of %d is more than the %d bytes left", n, len(r.buf))
		return 0
	}
	return int(n)
}

// Float reads eight bytes.
func (r *Reader) Float() float64 {
	if b := r.take(8); b != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	return 0
}

// Bool reads one byte.
func (r *Reader) Bool() bool { return r.Byte() != 0 }

// Text reads a string into new memory.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Texts reads a list of strings.
func (r *Reader) Texts() (list []string) {
	for range r.Len() {
		list = append(list, r.Text())
	}
	return list
}

// Bytes reads a run of bytes. The result aliases the Reader's buffer.
func (r *Reader) Bytes() []byte { return r.take(r.Len()) }
