package console_test

import (
	"context"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gridlight-dev/gridlight/connectors/client"
	"github.com/gridlight-dev/gridlight/connectors/server"
)

const (
	markupID     = `<img src=x onerror=alert(1)>`
	markupRegion = `<u>yard</u>`
)

// engine is a running server.
type engine struct {
	t      testing.TB
	url    string
	client *client.Client
	second int // of the last position
}

func start(t testing.TB, cfg server.Config) *engine {
	cfg.Dir, cfg.Listen, cfg.HTTP = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	ctx, stop := context.WithCancel(context.Background())
	running, err := server.Start(ctx, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stop(); _ = running.Wait() })
	conn, err := client.Connect(ctx, client.Options{URL: running.NATSURL(), Token: strings.Join(cfg.Admin, "")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return &engine{t: t, url: strings.TrimSuffix(running.HTTPURL(), "/"), client: conn}
}

func (e *engine) exec(format string, args ...any) {
	e.t.Helper()
	if _, err := e.client.Exec(e.t.Context(), fmt.Sprintf(format, args...)); err != nil {
		e.t.Fatal(err)
	}
}

// report sends one tick of traffic: eight objects of a type at a place, and two others that mark the corners of the map.
func (e *engine) report(kind string, lon, lat float64, others string) {
	e.t.Helper()
	e.second += 10
	values := fmt.Sprintf("('sw', %d, 10, 50, '%s'), ('ne', %[1]d, 10.2, 50.1, '%[2]s')", e.second, others)
	for i := range 8 {
		values += fmt.Sprintf(", ('v%d', %d, %g, %g, '%s')", i, e.second, lon, lat, kind)
	}
	e.exec("INSERT INTO positions (id, ts, lon, lat, type) VALUES %s", values)
}

func (e *engine) move(id string, lon, lat float64) {
	e.t.Helper()
	e.exec("INSERT INTO positions (id, ts, lon, lat, type) VALUES ('%s', %d, %g, %g, '<u>van</u>')", id, e.second, lon, lat)
}

func TestConsoleInChromium(t *testing.T) {
	b, e := newBrowser(t), start(t, server.Config{})
	e.exec(`ALTER STREAM positions SET (idle = false);
		CREATE REGION "%s" AS BOX(10.08, 50.04, 10.12, 50.06);
		CREATE QUERY gate AS SELECT id, region FROM positions WHERE INSIDE("%[1]s") EMIT CHANGES;
		CREATE QUERY trucks AS SELECT id FROM positions WHERE type = 'truck' AND INSIDE("%[1]s")`, markupRegion)
	for range 6 {
		e.report("truck", 10.02, 50.02, "truck")
	}
	b.do(chromedp.Navigate(e.url))
	b.await("text('#objects') == '10' && ink('objects') > 0 && ink('regions') > 0")

	// The steps build on each other, so the first to fail ends the test.
	for _, step := range []func(*browser, *engine){showsMarkupAsText, reordersThePlan, chartsAndReplays, drawsFences, answersSQL, showsAPlanarStream, fitsAPhone} {
		step(b, e)
	}
	b.keptTo(e.url)

	tiles := tileServer(t)
	guarded := start(t, server.Config{Admin: []string{"to-write"}, Read: []string{"to-read"}, Tiles: tiles + "/{z}/{x}/{y}.png", TilesCredit: "<u>maps</u>"})
	asksForATokenAndShowsTiles(b, guarded)
	b.keptTo(e.url, guarded.url, tiles)
}

func showsMarkupAsText(b *browser, e *engine) {
	e.move(markupID, 10.1, 50.05)
	b.awaitText("#feed li", "enter"+markupID+" · "+markupRegion)
	b.awaitText(".query.open td", markupID+"|"+markupRegion)
	b.awaitText("#area-name", markupRegion)
	b.awaitText("#kinds", "<u>van</u>")
	x, y := b.at("#map", 0.5, 0.5)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))
	b.awaitText("#tip", markupID)
	if n := eval[int](b, "document.querySelectorAll('main img, main u').length"); n > 0 {
		b.t.Errorf("names became %d elements", n)
	}
	e.move(markupID, 10.19, 50.05)
	b.awaitText("#feed li", "exit"+markupID)
}

func reordersThePlan(b *browser, e *engine) {
	const firstStep = ".query:nth-child(2) .step:first-child"
	b.awaitText(firstStep, "INSIDE")
	for range 8 {
		e.report("car", 10.1, 50.05, "car")
	}
	b.awaitText(firstStep, "type = 'truck'")
	b.awaitText(".query:nth-child(2) .step:nth-child(2) .shares :last-child", "80%")
	b.awaitText(".cause", "Replanned at")
	b.click("#show-cells")
	b.await("ink('cells') > 0")
}

func chartsAndReplays(b *browser, _ *engine) {
	b.awaitText("#reading", "8 now")
	b.click("#draw-area")
	b.drag([2]float64{0.01, 0.3}, [2]float64{0.9, 0.995})
	b.awaitText("#area-name", "the drawn area")
	b.await("/^(9|10) now/.test(text('#reading')) && $('.band.forecast').getBBox().height > 0 && $('.line.past').points.length > 50")
	b.do(chromedp.MouseClickXY(b.at("#slider", 0.1, 0.5)))
	b.await("ink('density') > 0 && ink('objects') == 0")
	b.awaitText("#density-key", "up to 8 in a cell")
	b.click("#live")
	b.await("ink('density') == 0 && ink('objects') > 0")
}

// drawsFences draws each kind of shape around the eight objects in the middle of the map.
func drawsFences(b *browser, _ *engine) {
	for i, draw := range []func(){
		func() { b.drag([2]float64{0.4, 0.4}, [2]float64{0.6, 0.6}) },
		func() {
			b.drag([2]float64{0.48, 0.5}, [2]float64{0.55, 0.5}, chromedp.ButtonModifiers(chromedp.ModifierShift))
		},
		func() {
			for _, corner := range [][2]float64{{0.4, 0.4}, {0.6, 0.4}, {0.5, 0.6}, {0.4, 0.4}} {
				b.drag(corner, corner)
			}
		},
	} {
		b.click("#draw-fence")
		draw()
		b.awaitText("#painted", []string{"BOX(", "CIRCLE(", "POLYGON("}[i])
		b.awaitText(".query.open .title", fmt.Sprintf("fence_%d8 rows", i+1))
		b.awaitText(".query.open td", "enter|defined|v7")
	}
}

func answersSQL(b *browser, _ *engine) {
	b.runSQL("SELECT id\nFROM positions WHERE '🚚' = type AND INSIDE(nowhere)")
	b.awaitText("#answer .error", "Line 2, column 44")
	b.await("text('mark') == 'nowhere'")
	for i := range eval[int](b, "$('#examples').length - 1") {
		eval[bool](b, fmt.Sprintf("$('#examples').selectedIndex = %d; $('#examples').dispatchEvent(new Event('change'))", i+1))
		b.click("#run")
		b.await("text('#answer')")
		if failure := eval[string](b, "text('#answer .error')"); failure != "" {
			b.t.Errorf("%s: %s", eval[string](b, "$('#sql').value"), failure)
		}
	}
	b.awaitText("#answer td", markupRegion)
}

func showsAPlanarStream(b *browser, e *engine) {
	e.exec(`CREATE STREAM "first-floor" WITH (crs = 'planar');
		INSERT INTO "first-floor" (id, x, y) VALUES ('a', 1000, 5000), ('middle', 1500, 5500), ('c', 2000, 6000)`)
	b.awaitText("#stream", "first-floor")
	eval[bool](b, "$('#stream').value = 'first-floor'; $('#stream').dispatchEvent(new Event('change'))")
	b.await("text('#objects') == '3' && ink('objects') > 0")
	b.click("#draw-fence")
	b.drag([2]float64{0.4, 0.4}, [2]float64{0.6, 0.6})
	b.awaitText(".query.open .title", "fence_41 row")
	b.awaitText(".query.open td", "enter|defined|middle")
}

func fitsAPhone(b *browser, _ *engine) {
	b.do(chromedp.EmulateViewport(380, 800))
	b.await("document.documentElement.scrollWidth <= 380 && $('#map').clientWidth > 350")
}

func asksForATokenAndShowsTiles(b *browser, e *engine) {
	e.report("car", 10.1, 50.05, "car")
	b.do(chromedp.Navigate(e.url))
	b.await("$('#login')?.open")
	b.do(chromedp.KeyEvent("wrong\r"))
	b.await("$('#login').open && text('#login-note').includes('refused')")
	b.do(chromedp.KeyEvent("to-read\r"))
	b.await("text('#objects') == '10' && ink('objects') > 0 && text('#credit') == '<u>maps</u>'")
	for start := time.Now(); ; {
		if red, green, _, _ := b.colourAt(0.3, 0.4).RGBA(); green > 4*red {
			break
		} else if time.Since(start) > patience {
			b.t.Fatal("the green tiles never showed")
		}
	}
	b.runSQL("CREATE STREAM more")
	b.awaitText("#answer", "Use another token")
}

func tileServer(t *testing.T) string {
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = png.Encode(w, image.NewPaletted(image.Rect(0, 0, 256, 256), color.Palette{color.RGBA{G: 255, A: 255}}))
	}))
	t.Cleanup(tiles.Close)
	return tiles.URL
}

func TestRoutes(t *testing.T) {
	e := start(t, server.Config{Admin: []string{"secret"}})
	tooMany := strings.Join(slices.Repeat([]string{"query=q&from_seq=0"}, 33), "&")
	for _, c := range []struct{ path, token, want string }{
		{"/", "", "200 OK default-src 'none'; script-src 'self'"},
		{"/console/main.js", "", "text/javascript"},
		{"/console/absent.js", "", "404"},
		{"/console/settings", "", "401"},
		{"/console/settings", "secret", `"tiles":""`},
		{"/console/results?query=q&from_seq=0", "", "401"},
		{"/console/results?query=q", "secret", "needs one from_seq"},
		{"/console/results?query=q&from_seq=first", "secret", `"first" are not`},
		{"/console/results?" + tooMany, "secret", "max_console_queries"},
	} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, e.url+c.path, nil)
		request.Header.Set("Authorization", "Bearer "+c.token)
		r, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(r.Body)
		r.Body.Close()
		if got := fmt.Sprintf("%s %s %s %s", r.Status, r.Header.Get("Content-Security-Policy"), r.Header.Get("Content-Type"), body); !strings.Contains(got, c.want) {
			t.Errorf("%.60s gave %.300s, want %s", c.path, got, c.want)
		}
	}
}

func TestUnusableTilesAreRefused(t *testing.T) {
	for _, tiles := range []string{"http://127.0.0.1/map.png", "tiles/{z}/{x}/{y}.png", "http://{s}.localhost/{z}/{x}/{y}", "http://a;b/{z}/{x}/{y}"} {
		_, err := server.Start(t.Context(), server.Config{Dir: t.TempDir(), Listen: "127.0.0.1:0", Tiles: tiles})
		if err == nil || !strings.Contains(err.Error(), "--tiles") {
			t.Errorf("%s: got %v", tiles, err)
		}
	}
}
