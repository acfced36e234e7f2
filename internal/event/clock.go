package event

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Times are nanoseconds since 1970 in an int64, which spans the years 1678 to 2262.
const (
	// NoTime is before every time. It stands for a missing ts and for a clock that has not started.
	NoTime int64 = math.MinInt64
	// Never is after every time.
	Never int64 = math.MaxInt64

	day = 24 * time.Hour
)

// After gives t + d, held to the range of times.
func After(t, d int64) int64 {
	sum := t + d
	switch {
	case d > 0 && sum < t:
		return Never
	case d < 0 && sum > t:
		return NoTime
	}
	return sum
}

// Floor gives the greatest multiple of step that is not after t.
func Floor(t, step int64) int64 {
	rest := t % step
	if rest < 0 {
		rest += step
	}
	return After(t, -rest)
}

// Ceil gives the least multiple of step that is not before t.
func Ceil(t, step int64) int64 {
	if t%step == 0 {
		return t
	}
	return After(Floor(t, step), step)
}

// AppendTime appends t as RFC 3339 in UTC, with no trailing zeros in the fraction.
func AppendTime(dst []byte, t int64) []byte {
	return appendRFC3339(dst, t)
}

// FormatTime spells t as AppendTime does.
func FormatTime(t int64) string { return string(AppendTime(nil, t)) }

var durationUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond,
	"ms": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "mins": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour, "hours": time.Hour,
	"d": day, "day": day, "days": day, "w": 7 * day, "week": 7 * day, "weeks": 7 * day,
}

// ParseDuration reads a length of time such as 90s, 1h30m, 1.5d, -5m or "10 minutes", in nanoseconds.
func ParseDuration(text string) (int64, error) {
	rest, negative := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "-")
	if rest == "0" {
		return 0, nil
	}
	isDigit := func(r rune) bool { return r >= '0' && r <= '9' || r == '.' }
	var total int64
	for first := true; first || rest != ""; first = false {
		afterNumber := strings.TrimLeftFunc(rest, isDigit)
		count, err := strconv.ParseFloat(rest[:len(rest)-len(afterNumber)], 64)
		rest = strings.TrimLeftFunc(afterNumber, func(r rune) bool { return !isDigit(r) })
		unit, known := durationUnits[strings.TrimSpace(afterNumber[:len(afterNumber)-len(rest)])]
		if err != nil || !known {
			return 0, fmt.Errorf("%.40q is not a length of time; write a number and a unit, as in '30s', '5m', '2h' or '7d'", text)
		}
		if float64(total)+count*float64(unit) > float64(200*366*day) {
			return 0, fmt.Errorf("%.40q is longer than 200 years", text)
		}
		whole, fraction := math.Modf(count)
		total += int64(whole)*int64(unit) + int64(math.Round(fraction*float64(unit)))
	}
	if negative {
		total = -total
	}
	return total, nil
}

// FormatDuration spells nanoseconds in the largest unit that divides them, as ParseDuration reads it.
func FormatDuration(d int64) string {
	if d == 0 {
		return "0s"
	}
	for _, name := range []string{"d", "h", "m", "s", "ms", "us"} {
		if unit := int64(durationUnits[name]); d%unit == 0 {
			return strconv.FormatInt(d/unit, 10) + name
		}
	}
	return strconv.FormatInt(d, 10) + "ns"
}
