package event

import (
	"encoding/binary"
	"iter"
	"math"
	"strings"
	"unsafe"
)

// Attrs holds the attributes of a position or the properties of a region, packed.
// Each is a name (varint length, bytes), a tag, and eight bytes for a number or a varint length
// and bytes for a text. Names travel with their values, so a position needs no dictionary,
// and an object keeps its attributes with one copy. A null is not stored.
type Attrs []byte

const (
	tagFalse = iota
	tagTrue
	tagNumber
	tagText
)

// Borrow views b as a string without a copy. The string is good while b is unchanged.
func Borrow(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func appendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// cutText splits a length-prefixed run from b. It gives a nil rest if b is cut short.
func cutText(b []byte) (text, rest []byte) {
	if len(b) > 0 && b[0] < 0x80 && int(b[0]) < len(b) {
		return b[1 : 1+int(b[0])], b[1+int(b[0]):]
	}
	n, size := binary.Uvarint(b)
	if size <= 0 || n > uint64(len(b)-size) {
		return nil, nil
	}
	return b[size : size+int(n)], b[size+int(n):]
}

// Append adds one attribute. A time or an interval is kept as its text.
func (a Attrs) Append(name string, v Value) Attrs {
	switch v.kind {
	case KindNull:
		return a
	case KindBool:
		return append(appendText(a, name), byte(v.bits))
	case KindNumber:
		return binary.LittleEndian.AppendUint64(append(appendText(a, name), tagNumber), v.bits)
	default:
		return appendText(append(appendText(a, name), tagText), v.String())
	}
}

// next splits the first attribute from a. Damaged bytes read as a null that ends the list.
func (a Attrs) next() (name []byte, v Value, rest Attrs) {
	name, rest = cutText(a)
	switch {
	case len(rest) == 0:
	case rest[0] == tagText:
		text, after := cutText(rest[1:])
		return name, Text(Borrow(text)), after
	case rest[0] == tagNumber && len(rest) >= 9:
		return name, Number(math.Float64frombits(binary.LittleEndian.Uint64(rest[1:]))), rest[9:]
	case rest[0] == tagFalse || rest[0] == tagTrue:
		return name, Bool(rest[0] == tagTrue), rest[1:]
	}
	return nil, Value{}, nil
}

// Get gives the first attribute of that name in any letter case, or null.
// An underscore finds a space too, so route_id reads the column "Route Id" of a spreadsheet.
func (a Attrs) Get(name string) Value {
	for len(a) > 0 {
		key, v, rest := a.next()
		if len(key) == len(name) && (Borrow(key) == name || sameName(Borrow(key), name)) {
			return v
		}
		a = rest
	}
	return Value{}
}

// sameName compares two names of the same length.
func sameName(stored, asked string) bool {
	for {
		i := strings.IndexByte(asked, '_')
		if i < 0 {
			return strings.EqualFold(stored, asked)
		}
		if stored[i] != '_' && stored[i] != ' ' || !strings.EqualFold(stored[:i], asked[:i]) {
			return false
		}
		stored, asked = stored[i+1:], asked[i+1:]
	}
}

// All yields each name and value in the order written. Both borrow a's memory.
func (a Attrs) All() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		for rest := a; len(rest) > 0; {
			name, v, after := rest.next()
			if v.IsNull() || !yield(Borrow(name), v) {
				return
			}
			rest = after
		}
	}
}

// Equal reports whether a and b hold the same attributes, in any order.
func (a Attrs) Equal(b Attrs) bool {
	return string(a) == string(b) || len(a) == len(b) && a.within(b) && b.within(a)
}

func (a Attrs) within(b Attrs) bool {
	for name, v := range a.All() {
		if b.Get(name) != v {
			return false
		}
	}
	return true
}
