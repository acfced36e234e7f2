// Package console is the page at /: its files, and the two routes that only it uses.
// All else that it shows comes from POST /v1/sql.
package console

import (
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
)

//go:embed static
var static embed.FS

// policy lets the page load its own files and nothing else. Sources of images may be added at its end.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self'"

// contentTypes does not leave the choice to the system, whose table may call a script plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Settings say what the page may show beside the engine's data.
type Settings struct {
	// Tiles is the address of a base map's tiles, with {z}, {x} and {y} in it, or empty for no base map.
	Tiles string `json:"tiles"`
	// Credit is the text that the base map's owner asks to be shown with it.
	Credit string `json:"credit"`
}

// Check refuses a tile address that the page could not use.
func (s Settings) Check() error {
	hasPlace := strings.Contains(s.Tiles, "{z}") && strings.Contains(s.Tiles, "{x}") && strings.Contains(s.Tiles, "{y}")
	if s.Tiles != "" && (!hasPlace || s.tileOrigin() == "") {
		return fmt.Errorf("--tiles %.200q is no address of tiles; write it like https://tiles.example.com/{z}/{x}/{y}.png", s.Tiles)
	}
	return nil
}

var plainOrigin = regexp.MustCompile(`^https?://[\w.-]+(:\d+)?$`)

// tileOrigin gives the site of the tiles, or "" if they have none that a policy can name.
func (s Settings) tileOrigin() string {
	address, err := url.Parse(s.Tiles)
	if err != nil {
		return ""
	}
	return plainOrigin.FindString(address.Scheme + "://" + address.Host)
}

// Mount adds the console's routes. The files hold no data, so anyone gets them and the page can ask for a token.
// reading guards the other routes.
func Mount(mux *http.ServeMux, s Settings, reading func(http.Handler) http.Handler, watch WatchFunc) {
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { s.serveFile(w, r, "index.html") })
	mux.HandleFunc("GET /console/{file}", func(w http.ResponseWriter, r *http.Request) { s.serveFile(w, r, r.PathValue("file")) })
	mux.Handle("GET /console/settings", reading(http.HandlerFunc(s.serve)))
	mux.Handle("GET /console/results", reading(http.HandlerFunc(watch.serve)))
}

func (s Settings) serveFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := static.ReadFile("static/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Content-Security-Policy", strings.TrimSpace(policy+" "+s.tileOrigin()))
	_, _ = w.Write(content) // it fails only when the browser has gone
}

func (s Settings) serve(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(s) // it fails only when the browser has gone
}
