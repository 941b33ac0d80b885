package test

import (
	"flag"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"

	"drlqr/internal/testkit"
)

var screenshots = flag.String("screenshots", "", "a directory to save pictures of the page in")

// tab is the page in headless Chromium.
type tab struct {
	*rod.Page
	t *testing.T
}

func open(t *testing.T, s server) tab {
	chromium := launcher.New().Bin(tool(t, "chromium")).Leakless(false).NoSandbox(os.Geteuid() == 0).Set("disable-gpu").Set("disable-quic").Set("disable-component-update")
	browser := rod.New().ControlURL(chromium.MustLaunch()).MustConnect().NoDefaultDevice()
	page := browser.MustPage().MustSetViewport(1366, 900, 1, false).Timeout(3 * time.Minute)
	var mu sync.Mutex
	var faults []string
	fault := func(text string) {
		mu.Lock()
		defer mu.Unlock()
		faults = append(faults, text)
	}
	go page.EachEvent(func(e *proto.NetworkRequestWillBeSent) {
		if !strings.HasPrefix(strings.TrimPrefix(e.Request.URL, "blob:"), s.URL) {
			fault("a request to " + e.Request.URL)
		}
	}, func(e *proto.RuntimeExceptionThrown) { fault(e.ExceptionDetails.Exception.Description) })()
	t.Cleanup(func() {
		browser.MustClose()
		chromium.Cleanup()
		mu.Lock()
		defer mu.Unlock()
		if len(faults) > 0 {
			t.Errorf("the page made faults: %v", faults)
		}
	})
	return tab{page.MustNavigate(s.URL).MustWaitLoad(), t}
}

func (p tab) await(state string) {
	p.t.Helper()
	testkit.Eventually(p.t, "the page is "+state, func() bool {
		now := p.MustEval(`() => document.body.dataset.state ?? ""`).Str()
		if now == "failed" && state != now {
			p.t.Fatalf("the page failed: %s", p.MustEval(`() => [...document.querySelectorAll(".error")].map(e => e.textContent).join()`))
		}
		return now == state
	})
}

// set changes a field as a user does.
func (p tab) set(selector, value, event string) {
	p.MustEval(`(selector, value, event) => {
		document.body.dataset.state = "";
		Object.assign(document.querySelector(selector), {value}).dispatchEvent(new Event(event, {bubbles: true}));
	}`, selector, value, event)
}

func (p tab) shows(selector, text string) {
	p.t.Helper()
	if got := p.MustElement(selector).MustText(); !strings.Contains(got, text) {
		p.t.Errorf("%s shows %q, without %q", selector, got, text)
	}
}

func (p tab) capture(name string) {
	p.t.Helper()
	p.MustEval(`() => Promise.all([...document.images].map(image => image.decode()))`)
	if p.MustEval(`() => document.documentElement.scrollWidth > innerWidth`).Bool() {
		p.t.Errorf("%s scrolls sideways", name)
	}
	if *screenshots != "" {
		write(p.t, *screenshots, name+".png", p.MustScreenshotFullPage())
	}
}

func TestThePage(t *testing.T) {
	s := start(t)
	p := open(t, s)
	p.await("done")
	p.shows("#verdict", "Certified")
	p.shows("#law", "u = −K x")
	if drawn := p.MustEval(`() => document.querySelectorAll("figure:not([hidden]) img[src]").length`).Int(); drawn != 6 {
		t.Errorf("%d plots are drawn", drawn)
	}
	p.capture("laptop")
	if output := execute(t, "", nil, "sh", "-c", strings.Replace(p.MustElement("#curl").MustText(), "curl", tool(t, "curl")+" --noproxy '*'", 1)); !strings.Contains(output, `"status":"optimal"`) {
		t.Errorf("the curl line gave %.300s", output)
	}
	for route, holds := range map[string]string{"export/c": "void controller_step", "report": "Design report"} {
		wait := p.Browser().MustWaitDownload()
		p.MustElement(`[data-route="` + route + `"]`).MustClick()
		if file := string(wait()); !strings.Contains(file, holds) {
			t.Errorf("%s downloads %.200s", route, file)
		} else if route == "report" && *screenshots != "" {
			write(t, *screenshots, "report.html", []byte(file))
		}
	}

	p.set("#slider", "0.3", "input")
	p.await("done")
	p.shows("#certificate", "r = 2 ")

	p.set("[name=Bu]", "[0; <b>1</b>]", "change")
	p.await("failed")
	p.shows("[name=Bu] ~ .error", "<b>1</b>")

	for _, example := range []string{"aircraft", "building", "quadrotor"} {
		p.set("#example", example+".json", "change")
		p.await("done")
	}
	p.MustSetViewport(390, 800, 1, true)
	p.capture("phone")
	p.MustNavigate(s.URL + "/docs").MustWaitLoad()
	p.capture("docs")
}

func TestThePageShowsProgressAndCancels(t *testing.T) {
	s := start(t)
	p := open(t, s)
	p.await("done")
	p.set("#example", "aircraft.json", "change")
	p.await("done")
	// The published method takes thousands of steps on several disturbances at a large radius.
	p.MustEval(`() => Object.entries({Bw: "", r: "1000"}).forEach(([name, value]) => document.forms[0].elements[name].value = value)`)
	p.set("[name=method]", "fixed-point", "change")
	p.MustElementR("#progress", "step [1-9]")
	p.MustElement("#cancel").MustClick()
	p.await("canceled")
	testkit.Eventually(t, "the job is canceled", func() bool { return strings.Contains(string(s.get("/jobs")), `"canceled"`) })
	s.awaitMetric("drlqr_running 0")
}
