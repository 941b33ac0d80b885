// Package storetest is the conformance suite of a jobs.Store, alone and under a jobs.Manager.
package storetest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"drlqr/internal/jobs"
	"drlqr/internal/testkit"
)

// Lease is how long the stores under test should keep a claim that is not extended.
const Lease = time.Second

// Backend makes a place for jobs, of at most about maxBytes unless that is 0, and returns the function that opens it.
type Backend func(t *testing.T, maxBytes int) (open func() jobs.Store)

// Run checks a back end.
func Run(t *testing.T, backend Backend) {
	for name, test := range map[string]func(*rig){
		"large results outlive the process": outlive, "a key makes one job": idempotent, "a dead worker's job runs again": redeliver,
		"a long job runs once": long, "a stop is no attempt": stop, "a job that keeps crashing fails": crash, "a panic fails one job": panics,
		"cancel reaches the work": cancel, "listing": list, "results expire": expire, "the queue is bounded": bounded,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(newRig(t, backend(t, 0)))
		})
	}
	t.Run("a full store says so", func(t *testing.T) { full(newRig(t, backend(t, 2<<20))) })
}

// rig is a store and a manager whose work echoes its body, unless that is a command.
type rig struct {
	*testing.T
	*jobs.Manager
	config         jobs.Config
	open           func() jobs.Store
	runs, stopped  atomic.Int32
	releaseWaiting chan struct{}
}

func newRig(t *testing.T, open func() jobs.Store) *rig {
	r := &rig{T: t, open: open, releaseWaiting: make(chan struct{})}
	r.config = jobs.Config{
		Store: open(), Pool: jobs.NewPool(2, 0, 1000), Run: r.work, MaxPending: 100, Retention: time.Hour, RetainedBytes: 1 << 30, Heartbeat: Lease / 10,
		Explain: func(_ jobs.Job, err error) jobs.Result { return jobs.Result{Status: 500, Body: []byte(err.Error())} },
	}
	t.Cleanup(r.close)
	return r
}

func (r *rig) work(ctx context.Context, _ jobs.Job, work jobs.Work, _ int64, report func(jobs.Progress)) jobs.Result {
	r.runs.Add(1)
	switch string(work.Body) {
	case "panic":
		panic("as asked")
	case "wait":
		report(jobs.Progress{Stage: "waiting", Iteration: 7})
		select {
		case <-ctx.Done():
			r.stopped.Add(1)
		case <-r.releaseWaiting:
		}
	}
	return jobs.Result{Status: 200, ContentType: work.ContentType, Body: work.Body}
}

func (r *rig) start() *rig {
	r.Manager = jobs.Start(r.config)
	return r
}

func (r *rig) close() {
	if r.Manager != nil {
		now, cancel := context.WithCancel(context.Background())
		cancel()
		r.Stop(now)
	}
	if err := r.config.Store.Close(); err != nil {
		r.Error(err)
	}
}

func (r *rig) reopen() *rig {
	r.close()
	r.Manager, r.config.Store = nil, r.open()
	return r
}

func (r *rig) try(owner, key, body string) (jobs.Job, error) {
	return r.Submit(r.Context(), owner, key, fmt.Sprint(len(body)), jobs.Work{Kind: "echo", ContentType: "text/plain", Body: []byte(body)}, jobs.Need{Least: 1, Small: len(body)%2 == 0})
}

func (r *rig) submit(body string) jobs.Job { return testkit.Must(r.try("", "", body)) }

func (r *rig) await(job jobs.Job, state jobs.State) jobs.Job {
	r.Helper()
	testkit.Eventually(r.T, "the job is "+string(state), func() bool {
		job = testkit.Must(r.Get(r.Context(), job.Owner, job.ID))
		return job.State == state
	})
	return job
}

func (r *rig) result(job jobs.Job) []byte { return testkit.Must(r.Result(r.Context(), job)).Body }

// abandon stores a job and claims it, as a worker does that dies after some attempts.
func (r *rig) abandon(attempts int) jobs.Job {
	store := r.config.Store
	job := testkit.Must(store.Create(r.Context(), jobs.Job{ID: jobs.NewID(), Digest: "0", State: jobs.Queued}, jobs.Work{Body: []byte("again")}))
	if claim := testkit.Must(store.Next(r.Context(), false)); claim.ID() != job.ID {
		r.Fatalf("claimed %s", claim.ID())
	}
	return testkit.Must(store.Update(r.Context(), job.ID, func(job *jobs.Job) { job.State, job.Attempts = jobs.Running, attempts }, nil))
}

func outlive(r *rig) {
	body := bytes.Repeat([]byte("line\n\x00\xff"), 500_000)
	job := r.start().await(r.submit(string(body)), jobs.Succeeded)
	if job = r.reopen().start().await(job, jobs.Succeeded); !bytes.Equal(r.result(job), body) || r.runs.Load() != 1 {
		r.Errorf("a different result, or %d runs", r.runs.Load())
	}
	if _, err := r.config.Store.Work(r.Context(), job); !errors.Is(err, jobs.ErrNotFound) {
		r.Errorf("the request was kept: %v", err)
	}
}

func idempotent(r *rig) {
	r.start()
	ids := make([]string, 8)
	var all sync.WaitGroup
	for i := range ids {
		all.Go(func() { ids[i] = testkit.Must(r.try("a", "key", "once")).ID })
	}
	all.Wait()
	job := r.await(jobs.Job{ID: ids[0], Owner: "a"}, jobs.Succeeded)
	ids = append(ids, testkit.Must(r.reopen().start().try("a", "key", "once")).ID)
	if len(slices.Compact(ids)) != 1 || r.runs.Load() != 1 || string(r.result(job)) != "once" {
		r.Errorf("jobs %v, and %d runs", ids, r.runs.Load())
	}
	if _, err := r.try("a", "key", "another"); !errors.Is(err, jobs.ErrKeyReused) {
		r.Errorf("a reused key gave %v", err)
	}
	if testkit.Must(r.try("b", "key", "once")).ID == job.ID {
		r.Error("two owners share a key")
	}
}

func redeliver(r *rig) {
	job := r.abandon(1)
	if job = r.reopen().start().await(job, jobs.Succeeded); job.Attempts != 2 || string(r.result(job)) != "again" {
		r.Errorf("%+v", job)
	}
}

func crash(r *rig) {
	job := r.abandon(jobs.MaxAttempts)
	if job = r.reopen().start().await(job, jobs.Failed); string(r.result(job)) != jobs.ErrCrashed.Error() || r.runs.Load() != 0 {
		r.Errorf("%+v", job)
	}
}

func long(r *rig) {
	job := r.start().await(r.submit("wait"), jobs.Running)
	time.Sleep(3 * Lease)
	if stored := testkit.Must(r.config.Store.Get(r.Context(), job.ID)); stored.Progress.Iteration != 7 {
		r.Errorf("other servers see the progress %+v", stored.Progress)
	}
	if close(r.releaseWaiting); r.await(job, jobs.Succeeded).Attempts != 1 || r.runs.Load() != 1 {
		r.Errorf("%d runs", r.runs.Load())
	}
}

func stop(r *rig) {
	job := r.start().await(r.submit("wait"), jobs.Running)
	r.reopen()
	if close(r.releaseWaiting); r.start().await(job, jobs.Succeeded).Attempts != 1 || r.stopped.Load() != 1 {
		r.Errorf("%d stops", r.stopped.Load())
	}
}

func panics(r *rig) {
	bad, good := r.start().submit("panic"), r.submit("peace")
	if r.await(good, jobs.Succeeded); string(r.result(r.await(bad, jobs.Failed))) != jobs.ErrPanicked.Error() {
		r.Error("the failure is not explained")
	}
}

func cancel(r *rig) {
	here, elsewhere, queued := r.start().await(r.submit("wait"), jobs.Running), r.await(r.submit("wait"), jobs.Running), r.submit("wait")
	testkit.Must(r.Cancel(r.Context(), queued))
	testkit.Must(r.Cancel(r.Context(), here))
	// Another server has only the store.
	testkit.Must(r.config.Store.Update(r.Context(), elsewhere.ID, func(job *jobs.Job) { job.State = jobs.Canceled }, nil))
	testkit.Eventually(r.T, "both stop, and nothing is pending", func() bool {
		return r.stopped.Load() == 2 && testkit.Must(r.config.Store.Pending(r.Context())) == 0
	})
	done := r.await(r.submit("done"), jobs.Succeeded)
	if testkit.Must(r.Cancel(r.Context(), done)).State != jobs.Succeeded || r.await(here, jobs.Canceled).Size != 0 || r.runs.Load() != 3 {
		r.Errorf("a final job changed, or a canceled one ran: %d runs", r.runs.Load())
	}
}

func list(r *rig) {
	r.start()
	var want, got []string
	for range 5 {
		want = slices.Insert(want, 0, r.await(r.submit("mine"), jobs.Succeeded).ID)
	}
	r.await(r.submit("panic"), jobs.Failed)
	theirs := testkit.Must(r.try("b", "", "theirs"))
	for cursor, more := "", true; more; {
		page, rest, err := r.List(r.Context(), "", jobs.Succeeded, cursor, 2)
		if err != nil || len(page) == 0 {
			r.Fatal(page, err)
		}
		for _, job := range page {
			got, cursor, more = append(got, job.ID), job.Cursor(), rest
		}
	}
	if _, err := r.Get(r.Context(), "", theirs.ID); !slices.Equal(got, want) || !errors.Is(err, jobs.ErrNotFound) {
		r.Errorf("listed %v, want %v; another's job gave %v", got, want, err)
	}
}

func expire(r *rig) {
	gone := func(job jobs.Job) func() bool {
		return func() bool {
			_, err := r.Get(r.Context(), "", job.ID)
			return errors.Is(err, jobs.ErrNotFound)
		}
	}
	r.config.RetainedBytes = 10
	waiting, old := r.start().await(r.submit("wait"), jobs.Running), r.await(r.submit("seven b"), jobs.Succeeded)
	recent := r.await(r.submit("seven c"), jobs.Succeeded)
	if testkit.Eventually(r.T, "the oldest result is dropped for size", gone(old)); gone(recent)() {
		r.Error("the newest result was dropped too")
	}
	r.config.Retention = 50 * time.Millisecond
	r.reopen().start()
	if testkit.Eventually(r.T, "the other is dropped for age", gone(recent)); gone(waiting)() {
		r.Error("an unfinished job expired")
	}
}

func bounded(r *rig) {
	r.config.MaxPending = 1
	first := testkit.Must(r.start().try("", "key", "wait"))
	if _, err := r.try("", "", "more"); !errors.Is(err, jobs.ErrBusy) || testkit.Must(r.try("", "key", "wait")).ID != first.ID {
		r.Errorf("a full queue gave %v", err)
	}
}

func full(r *rig) {
	kept := r.start().await(r.submit("kept"), jobs.Succeeded)
	if _, err := r.try("", "", string(make([]byte, 3<<20))); !errors.Is(err, jobs.ErrStoreFull) || string(r.result(kept)) != "kept" {
		r.Errorf("a full store gave %v", err)
	}
}
