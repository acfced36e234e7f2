package sql

import (
	"fmt"
	"strings"
)

// longestSuggestion keeps the search cheap whatever name it is given, in bytes.
const longestSuggestion = 128

// Suggest gives the end of a message about a misspelt name: `; did you mean "downtown"?`,
// or "" when nothing known is near. The order of known does not matter.
func Suggest(name string, known []string) string {
	if len(name) > longestSuggestion {
		return ""
	}
	typed := []rune(strings.ToLower(name))
	best, allowed := "", min((len(typed)+1)/3, 3)
	for _, candidate := range known {
		if candidate == name || len(candidate) > longestSuggestion {
			continue
		}
		d := editDistance(typed, []rune(strings.ToLower(candidate)))
		if d < allowed || d == allowed && (best == "" || candidate < best) {
			best, allowed = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// editDistance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func editDistance(a, b []rune) int {
	var older, above, row [longestSuggestion + 1]uint8
	for j := range len(b) + 1 {
		row[j] = uint8(j)
	}
	for i := range a {
		older, above = above, row
		row[0] = uint8(i + 1)
		for j := range b {
			change := above[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return int(row[len(b)])
}
