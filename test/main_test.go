// Package test checks the built server from outside.
package test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"

	"drlqr/api"
	"drlqr/internal/testkit"
	"drlqr/internal/testkit/service"
)

type fields = map[string]any

var (
	binary      string
	description = testkit.Must(openapi3.NewLoader().LoadFromData(api.OpenAPI))
	routes      = testkit.Must(legacy.NewRouter(description))
	aircraft    = testkit.Example("aircraft")
	quick       = aircraft.Body(fields{"N": 0})
	// endless runs for minutes.
	endless = aircraft.Body(fields{"N": 0, "trials": 10_000_000, "steps": 500})
	async   = []string{"Prefer", "respond-async"}
)

var buildFlags = flag.String("build", "", "flags to build the server with, such as -race")

func TestMain(m *testing.M) {
	flag.Parse()
	dir := testkit.Must(os.MkdirTemp("", "drlqr"))
	binary = testkit.Must(service.Build(dir, strings.Fields(*buildFlags)...))
	code := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// server is a running server whose every reply is checked against the OpenAPI description.
type server struct {
	*service.Server
	t *testing.T
}

func start(t *testing.T, args ...string) server {
	t.Helper()
	s, err := service.Start(binary, append([]string{"--data-dir", t.TempDir()}, args...)...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = s.Stop(os.Kill)
		if log := s.Log(); strings.Contains(log, "DATA RACE") || strings.Contains(log, `"level":"error"`) {
			t.Errorf("the server logged a fault:\n%.6000s", log)
		}
	})
	return server{s, t}
}

func match(t *testing.T, method, path string, body []byte) *openapi3filter.RequestValidationInput {
	request := testkit.Must(http.NewRequestWithContext(t.Context(), method, path, bytes.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	route, parameters, err := routes.FindRoute(request)
	if err != nil {
		return nil
	}
	return &openapi3filter.RequestValidationInput{Request: request, Route: route, PathParams: parameters, Options: &openapi3filter.Options{
		AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true, IncludeResponseStatus: true,
	}}
}

// expect sends a request, and fails the test unless the reply has this status.
func (s server) expect(status int, method, path string, body []byte, headers ...string) service.Reply {
	s.t.Helper()
	reply, err := s.Do(s.t.Context(), method, path, body, headers...)
	if err != nil || reply.Status != status {
		s.t.Fatalf("%s %s: %d %.400s, %v; want %d", method, path, reply.Status, reply.Body, err, status)
	}
	if input := match(s.t, method, path, body); input != nil {
		options := *input.Options
		options.ExcludeResponseBody = !strings.Contains(reply.Header.Get("Content-Type"), "json")
		if err := openapi3filter.ValidateResponse(s.t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: input, Status: status, Header: reply.Header, Body: io.NopCloser(bytes.NewReader(reply.Body)), Options: &options,
		}); err != nil {
			s.t.Errorf("%s %s is not as described: %.1500v", method, path, err)
		}
	}
	return reply
}

func (s server) post(path string, body []byte, headers ...string) []byte {
	s.t.Helper()
	return s.expect(http.StatusOK, http.MethodPost, path, body, headers...).Body
}

func (s server) get(path string, headers ...string) []byte {
	s.t.Helper()
	return s.expect(http.StatusOK, http.MethodGet, path, nil, headers...).Body
}

// refused expects a problem with this status and code.
func (s server) refused(status int, code, method, path string, body []byte, headers ...string) service.Reply {
	s.t.Helper()
	reply := s.expect(status, method, path, body, headers...)
	if got := decode[struct{ Code string }](reply.Body).Code; got != code || reply.Header.Get("Content-Type") != "application/problem+json" {
		s.t.Errorf("%s %s: %s, want the code %s", method, path, reply.Body, code)
	}
	return reply
}

// submit stores a job, and returns its path.
func (s server) submit(path string, body []byte, headers ...string) string {
	s.t.Helper()
	return s.expect(http.StatusAccepted, http.MethodPost, path, body, append(headers, async...)...).Header.Get("Location")
}

func (s server) await(job, state string, headers ...string) {
	s.t.Helper()
	testkit.Eventually(s.t, "the job is "+state, func() bool { return decode[struct{ State string }](s.get(job, headers...)).State == state })
}

func (s server) awaitMetric(line string) {
	s.t.Helper()
	testkit.Eventually(s.t, line, func() bool { return bytes.Contains(s.get("/metrics"), []byte("\n"+line+"\n")) })
}

func decode[T any](text []byte) (value T) {
	if err := json.Unmarshal(text, &value); err != nil {
		panic(fmt.Sprintf("%v in %.300s", err, text))
	}
	return value
}

// tool returns the path of a program that a test needs.
func tool(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	testkit.Need(t, name, err)
	return path
}

// execute runs a program in a directory, with more environment, and returns its output.
func execute(t *testing.T, dir string, environment []string, command ...string) string {
	t.Helper()
	run := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var stderr bytes.Buffer
	run.Dir, run.Env, run.Stderr = dir, append(os.Environ(), environment...), &stderr
	output, err := run.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", command[0], err, output, &stderr)
	}
	return string(output)
}

func write(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func inRepository(path string) string { return filepath.Join(testkit.Root(), path) }

func readRepository(path string) []byte { return testkit.Must(os.ReadFile(inRepository(path))) }
