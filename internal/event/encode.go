package event

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// When gives the row's _time, which is null before the stream's clock has started.
func (r *Row) When() Value {
	if r.Time == NoTime {
		return Value{}
	}
	return Time(r.Time)
}

// AppendJSON appends the row as one object: _query, _seq, any _part, _time, any _event and _reason, then the columns.
func (r *Row) AppendJSON(dst []byte) []byte {
	dst = AppendJSONText(append(dst, `{"_query":`...), r.Query)
	dst = strconv.AppendUint(append(dst, `,"_seq":`...), r.Seq, 10)
	if r.Partitioned {
		dst = strconv.AppendInt(append(dst, `,"_part":`...), int64(r.Part), 10)
	}
	dst = r.When().AppendJSON(append(dst, `,"_time":`...))
	if r.Event != "" {
		dst = AppendJSONText(append(dst, `,"_event":`...), r.Event)
	}
	if r.Reason != "" {
		dst = AppendJSONText(append(dst, `,"_reason":`...), r.Reason)
	}
	for i, name := range r.Columns {
		dst = appendMember(append(dst, ','), name, r.Values[i])
	}
	return append(dst, '}')
}

// AppendJSON appends one row of the table as an object.
func (t *Table) AppendJSON(dst []byte, row int) []byte {
	dst = append(dst, '{')
	for i, name := range t.Columns {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendMember(dst, name, t.Rows[row][i])
	}
	return append(dst, '}')
}

func appendMember(dst []byte, name string, v Value) []byte {
	return v.AppendJSON(append(AppendJSONText(dst, name), ':'))
}

// AppendJSON appends v. A time or an interval is a string.
func (v Value) AppendJSON(dst []byte) []byte {
	switch v.kind {
	case KindNull:
		return append(dst, "null"...)
	case KindBool:
		return strconv.AppendBool(dst, v.bits != 0)
	case KindNumber:
		return AppendNumber(dst, v.Float())
	case KindTime:
		return append(appendRFC3339(append(dst, '"'), v.Nanos()), '"')
	default:
		return AppendJSONText(dst, v.String())
	}
}

// plainJSON marks the bytes that stand for themselves in a JSON string.
var plainJSON = func() (plain [256]bool) {
	for c := byte(' '); c <= '~'; c++ {
		plain[c] = c != '"' && c != '\\'
	}
	return plain
}()

// AppendJSONText appends text as a JSON string. Bytes that are not UTF-8 become U+FFFD. Every control
// character is escaped, those above 0x7e too, so that JSON on a terminal carries no escape code.
func AppendJSONText(dst []byte, text string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	copied := 0
	for i := 0; i < len(text); {
		if plainJSON[text[i]] {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		if i += size; size > 1 && r >= 0xa0 && r != '\u2028' && r != '\u2029' {
			continue
		}
		dst, copied = append(dst, text[copied:i-size]...), i
		if short := strings.IndexRune("\"\\\n\r\t", r); short >= 0 {
			dst = append(dst, '\\', `"\nrt`[short])
		} else {
			dst = append(dst, '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
		}
	}
	return append(append(dst, text[copied:]...), '"')
}

// appendRFC3339 gives what time.RFC3339Nano does in UTC. Every int64 time has a year of four digits.
func appendRFC3339(dst []byte, t int64) []byte {
	seconds, fraction := t/1e9, t%1e9
	if fraction < 0 {
		seconds, fraction = seconds-1, fraction+1e9
	}
	year, month, monthDay := time.Unix(seconds, 0).UTC().Date()
	clock := int((seconds%86400 + 86400) % 86400)
	text := [...]byte{4: '-', 7: '-', 10: 'T', 13: ':', 16: ':', 19: '.', 28: 0}
	pair := func(at, n int) { text[at], text[at+1] = '0'+uint8(n)/10, '0'+uint8(n)%10 }
	pair(0, year/100)
	pair(2, year%100)
	pair(5, int(month))
	pair(8, monthDay)
	pair(11, clock/3600)
	pair(14, clock/60%60)
	pair(17, clock%60)
	end := 19
	for at, rest := 28, uint32(fraction); fraction != 0 && at > 19; at, rest = at-1, rest/10 {
		if text[at] = '0' + byte(rest%10); rest%10 != 0 {
			end = max(end, at+1)
		}
	}
	return append(append(dst, text[:end]...), 'Z')
}

// AppendMsgpack appends the row as one map, with the members and values that AppendJSON gives.
func (r *Row) AppendMsgpack(dst []byte) []byte {
	members := 3 + len(r.Columns) + min(len(r.Event), 1) + min(len(r.Reason), 1)
	if r.Partitioned {
		members++
	}
	if members < 16 {
		dst = append(dst, 0x80|byte(members))
	} else {
		dst = binary.BigEndian.AppendUint32(append(dst, 0xdf), uint32(members))
	}
	dst = appendMsgpackText(append(dst, "\xa6_query"...), r.Query)
	dst = appendMsgpackInt(append(dst, "\xa4_seq"...), int64(r.Seq))
	if r.Partitioned {
		dst = appendMsgpackInt(append(dst, "\xa5_part"...), int64(r.Part))
	}
	dst = r.When().appendMsgpack(append(dst, "\xa5_time"...))
	if r.Event != "" {
		dst = appendMsgpackText(append(dst, "\xa6_event"...), r.Event)
	}
	if r.Reason != "" {
		dst = appendMsgpackText(append(dst, "\xa7_reason"...), r.Reason)
	}
	for i, name := range r.Columns {
		dst = r.Values[i].appendMsgpack(appendMsgpackText(dst, name))
	}
	return dst
}

func (v Value) appendMsgpack(dst []byte) []byte {
	switch v.kind {
	case KindNull:
		return append(dst, 0xc0)
	case KindBool:
		return append(dst, 0xc2|byte(v.bits))
	case KindNumber:
		if f := v.Float(); math.Abs(f) < 1<<53 && f == math.Trunc(f) {
			return appendMsgpackInt(dst, int64(f))
		}
		return binary.BigEndian.AppendUint64(append(dst, 0xcb), v.bits)
	case KindTime: // 30 bytes at most, which the short header can count
		header := len(dst)
		dst = appendRFC3339(append(dst, 0), v.Nanos())
		dst[header] = 0xa0 | byte(len(dst)-header-1)
		return dst
	default:
		return appendMsgpackText(dst, v.String())
	}
}

func appendMsgpackInt(dst []byte, n int64) []byte {
	switch {
	case n >= -32 && n <= math.MaxInt8:
		return append(dst, byte(n))
	case n == int64(int16(n)):
		return binary.BigEndian.AppendUint16(append(dst, 0xd1), uint16(n))
	case n == int64(int32(n)):
		return binary.BigEndian.AppendUint32(append(dst, 0xd2), uint32(n))
	default:
		return binary.BigEndian.AppendUint64(append(dst, 0xd3), uint64(n))
	}
}

func appendMsgpackText(dst []byte, text string) []byte {
	if !utf8.ValidString(text) {
		text = string([]rune(text))
	}
	switch n := len(text); {
	case n < 32:
		dst = append(dst, 0xa0|byte(n))
	case n <= math.MaxUint8:
		dst = append(dst, 0xd9, byte(n))
	default:
		dst = binary.BigEndian.AppendUint32(append(dst, 0xdb), uint32(n))
	}
	return append(dst, text...)
}
