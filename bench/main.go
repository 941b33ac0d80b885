// Command bench measures the built server over HTTP on loopback, and prints each figure of docs/performance.md
// beside its target. Arguments choose some of the benchmarks. Peak memory is read on Linux only.
package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"time"

	"drlqr/internal/testkit"
	"drlqr/internal/testkit/service"
)

type fields = map[string]any

var benchmarks = []struct {
	name string
	run  func(*bench) error
}{
	{"methods", methods}, {"hinfsyn", hinfsyn}, {"sweep", sweep}, {"judge", judge}, {"scaling", scaling},
	{"corpus", corpus}, {"workers", workers}, {"overload", overload}, {"coverage", coverage},
}

// bench is a built server, and those of its processes that one benchmark has started.
type bench struct {
	dir, binary string
	started     []*service.Server
}

func main() {
	b := &bench{dir: testkit.Must(os.MkdirTemp("", "drlqr"))}
	defer func() { _ = os.RemoveAll(b.dir) }()
	b.binary = testkit.Must(service.Build(b.dir))
	fmt.Printf("%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, benchmark := range benchmarks {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], benchmark.name) {
			fmt.Println("\n" + benchmark.name)
			b.measure(benchmark.run)
		}
	}
}

func (b *bench) measure(run func(*bench) error) {
	defer func() {
		for _, s := range b.started {
			_ = s.Stop(os.Kill)
		}
		b.started = nil
	}()
	if err := run(b); err != nil {
		fmt.Println("  not measured:", err)
	}
}

func (b *bench) start(args ...string) *service.Server {
	s := testkit.Must(service.Start(b.binary, append(args, "--data-dir", testkit.Must(os.MkdirTemp(b.dir, "")))...))
	b.started = append(b.started, s)
	return s
}

// call returns the reply to a POST and the seconds that it took.
func call(s *service.Server, route string, body []byte) ([]byte, float64) {
	start := time.Now()
	reply := testkit.Must(s.Do(context.Background(), http.MethodPost, route, body))
	if reply.Status != http.StatusOK {
		panic(string(reply.Body))
	}
	return reply.Body, time.Since(start).Seconds()
}

// typical returns the median seconds of some calls, after one to warm up.
func typical(s *service.Server, route string, body []byte, calls int) float64 {
	times := make([]float64, calls+1)
	for i := range times {
		_, times[i] = call(s, route, body)
	}
	return quantile(times[1:], 0.5)
}

func quantile(values []float64, share float64) float64 {
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)-1)+0.5)]
}

// mebibytes reads a field of a process's status, such as VmHWM for its peak resident memory.
func mebibytes(s *service.Server, field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Process.Pid))
	found := regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(status)
	if found == nil {
		return 0
	}
	return testkit.Must(strconv.ParseFloat(string(found[1]), 64)) / 1024
}

func corpusCase(name string) (testkit.Case, error) {
	cases, err := testkit.LoadCases("corpus")
	for _, c := range cases {
		if c.Name == name {
			c.Request["N"] = 0
			return c, nil
		}
	}
	return testkit.Case{}, fmt.Errorf("no case %s: %w", name, err)
}
