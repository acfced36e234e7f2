// Package shared finds the public data and acceptance cases that lie beside the checkout, for tests.
package shared

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path gives the place of name in the folder ../shared. When that is absent it skips the test,
// or fails it under CI=true.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("CI needs ../shared/%s: %v", name, err)
		}
		t.Skipf("needs ../shared/%s, which is absent", name)
	}
	return path
}
