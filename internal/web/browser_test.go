package web

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"kontrollwerk/internal/lab/testenv"
)

var screenshots = flag.String("screenshots", "", "`folder` for a screenshot of each page that the browser test visits")

// stepTime ends a step that waits for an element which never comes.
const stepTime = 90 * time.Second

var refusalLogged = regexp.MustCompile(`status of (400|401|403|409|422|502)`)

// tab is a page of headless Chromium. Any console error or request to another host fails the test.
type tab struct {
	*site
	ctx       context.Context
	downloads string
}

// openBrowser takes the addresses of the test's other servers.
func (s *site) openBrowser(others ...string) *tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(s.TB, "chromium", "chromium-browser", "google-chrome")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("ignore-certificate-errors", true), chromedp.Flag("accept-lang", "en"), chromedp.WindowSize(1280, 1000), chromedp.StartTimeout(2*time.Minute))
	b := &tab{site: s, downloads: s.TempDir()}
	ctx, stopClock := context.WithTimeout(context.Background(), 8*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b.ctx = ctx

	var watching sync.WaitGroup
	messages := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// A page that explains a refusal has that status, which Chromium logs.
			if text := message.String(); !refusalLogged.MatchString(text) {
				s.Errorf("console: %s", text)
			}
		}
	})
	s.Cleanup(func() { closeTab(); stopBrowser(); stopClock(); watching.Wait() })
	s.check(chromedp.Listen(ctx, func(event any) {
		if sent, is := event.(*network.EventRequestWillBeSent); is && strings.HasPrefix(sent.Request.URL, "http") &&
			!slices.ContainsFunc(append(others, s.url), func(own string) bool { return strings.HasPrefix(sent.Request.URL, own) }) {
			s.Errorf("request to %s", sent.Request.URL)
		}
	}))
	must(chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: b.downloads}))
	return b
}

func (b *tab) act(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, stop := context.WithTimeout(b.ctx, stepTime)
	defer stop()
	b.check(chromedp.Do(ctx, steps...))
}

// load takes steps that lead to another page, and waits for it.
func (b *tab) load(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, stop := context.WithTimeout(b.ctx, stepTime)
	defer stop()
	_, err := chromedp.RunResponse(ctx, steps...)
	b.check(err)
}

func (b *tab) visit(path string) { b.Helper(); b.load(chromedp.Navigate(b.url + path)) }

func (b *tab) click(selector string) {
	b.Helper()
	b.textOf(selector)
	b.load(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) evaluate(script string) string {
	b.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return result
}

// textOf fails at once if the page has no such element, where chromedp would wait for one.
func (b *tab) textOf(selector string) string {
	b.Helper()
	return b.evaluate(fmt.Sprintf("document.querySelector(%q).textContent", selector))
}

// await waits until a script's result is true, also across pages.
func (b *tab) await(script string) {
	b.Helper()
	for deadline := time.Now().Add(stepTime); ; time.Sleep(100 * time.Millisecond) {
		if result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")")); result == "true" {
			return
		} else if time.Now().After(deadline) {
			b.Fatalf("%s is %q, error %v; the page: %.2000s", script, result, err, b.textOf("main"))
		}
	}
}

func (b *tab) want(selector, text string) {
	b.Helper()
	if got := b.textOf(selector); !strings.Contains(got, text) {
		b.Errorf("%s: %s is %.300q, want %q in it", b.evaluate("location.href"), selector, got, text)
	}
}

// cutOff names the cards whose table is wider than they are, once it is unfolded.
const cutOff = `innerWidth < 1280 ? "" : [...document.querySelectorAll(".scroll")].filter(box => {
	const fold = box.closest("details") ?? {};
	fold.open = true;
	const cut = box.scrollWidth > box.clientWidth;
	fold.open = false;
	return cut;
}).map(box => box.closest(".card").id)`

// crowded names the values that their labels squeeze, and the fields that overlap their neighbours.
const crowded = `[
	...[...document.querySelectorAll(".facts dd")].filter(value => value.offsetWidth < value.closest(".facts").offsetWidth / 3),
	...[...document.querySelectorAll("label :is(input, select)")].filter(field => field.offsetWidth > field.closest("label").offsetWidth),
].map(element => element.name ?? element.textContent)`

// lookOnAPhoneToo looks at a page at both widths.
func (b *tab) lookOnAPhoneToo(name string) {
	b.Helper()
	b.look(name)
	b.act(chromedp.EmulateViewport(390, 800))
	b.look("narrow-" + name)
	b.act(chromedp.EmulateViewport(1280, 1000))
}

// look checks what holds for every page, and takes its screenshot on request.
func (b *tab) look(name string) {
	b.Helper()
	if parts := b.evaluate(crowded); parts != "" {
		b.Errorf("%s has no room for %s", name, parts)
	}
	if strings.Contains(b.textOf("body"), "⟦") {
		b.Errorf("%s lacks a message", name)
	}
	if b.evaluate("document.documentElement.scrollWidth > innerWidth") != "false" {
		b.Errorf("%s is wider than the window", name)
	}
	if missing := b.evaluate(`[...document.querySelectorAll(".card:has(table):not(:has(.exports))")].map(card => card.id)`); missing != "" {
		b.Errorf("%s: the tables %s have no export", name, missing)
	}
	if cut := b.evaluate(cutOff); cut != "" {
		b.Errorf("%s: the tables %s are cut off", name, cut)
	}
	if *screenshots != "" {
		b.check(os.WriteFile(filepath.Join(*screenshots, name+".png"), must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100))), 0o600))
	}
}

// download clicks a link and gives the file that the browser saved under this name.
func (b *tab) download(selector, name string) string {
	b.Helper()
	b.act(chromedp.Click(chromedp.CSS(selector)))
	path := filepath.Join(b.downloads, name)
	for deadline := time.Now().Add(stepTime); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if info, err := os.Stat(path); err == nil && info.Size() > 0 {
			return path
		}
	}
	b.Fatalf("the downloads lack %s: %v", name, must(os.ReadDir(b.downloads)))
	return ""
}
