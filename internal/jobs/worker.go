package jobs

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// MaxAttempts is how often a job may be running when its server dies.
	MaxAttempts = 5
	// storeTimeout bounds one write to the store, and pause is the wait after one that failed.
	storeTimeout, pause = 30 * time.Second, 500 * time.Millisecond
)

// execution is a job that this process has claimed.
type execution struct {
	cancel context.CancelCauseFunc

	mu       sync.Mutex
	progress Progress
}

func (e *execution) report(p Progress) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.progress = p
}

func (e *execution) latest() Progress {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.progress
}

func (m *Manager) running(id string) *execution {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.local[id]
}

func (m *Manager) track(id string, e *execution) (untrack func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.local[id] = e
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.local, id)
	}
}

// work takes the jobs of one size, one at a time.
func (m *Manager) work(small bool) {
	for m.claiming.Err() == nil {
		delivery, err := m.Store.Next(m.claiming, small)
		if err == nil {
			err = m.handle(delivery)
			delivery.End(err == nil)
		}
		if err != nil && m.claiming.Err() == nil {
			m.Log.Warn().Err(err).Msg("the job store failed; trying again")
			select {
			case <-m.claiming.Done():
			case <-time.After(pause):
			}
		}
	}
}

// handle takes a delivered job to a final state. After an error, the job must be delivered again.
func (m *Manager) handle(delivery Delivery) error {
	ctx, cancel := context.WithCancelCause(m.working)
	defer cancel(nil)
	job, err := m.Store.Get(ctx, delivery.ID())
	if errors.Is(err, ErrNotFound) || err == nil && job.State.Final() {
		return nil
	} else if err != nil {
		return err
	}
	if job.Attempts >= MaxAttempts {
		return m.finish(job, m.Explain(job, ErrCrashed), job.Progress)
	}
	e := &execution{cancel: cancel}
	defer m.track(job.ID, e)()
	defer m.heartbeat(delivery, e)()

	err = m.attempt(ctx, job, e)
	if errors.Is(context.Cause(ctx), context.Canceled) || errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// heartbeat keeps a claim alive until the function that it returns is called.
func (m *Manager) heartbeat(delivery Delivery, e *execution) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() {
		ticker := time.NewTicker(m.Heartbeat)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			delivery.Extend()
			beat, stopBeat := context.WithTimeout(ctx, 2*m.Heartbeat)
			job, err := m.Store.Get(beat, delivery.ID())
			if progress := e.latest(); err == nil && progress != job.Progress {
				job, err = m.Store.Update(beat, job.ID, func(job *Job) { job.Progress = progress }, nil)
			}
			if stopBeat(); errors.Is(err, ErrNotFound) || err == nil && job.State.Final() {
				e.cancel(context.Canceled)
			}
		}
	})
	return func() {
		cancel()
		done.Wait()
	}
}

// attempt waits for the job's turn, and runs it.
func (m *Manager) attempt(ctx context.Context, job Job, e *execution) error {
	waiting, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	defer context.AfterFunc(m.claiming, stopWaiting)()
	// Jobs that were running at a crash run one at a time, so that the cause does not take the others down with it.
	if job.Attempts > 1 {
		select {
		case m.suspect <- struct{}{}:
			defer func() { <-m.suspect }()
		case <-waiting.Done():
			return waiting.Err()
		}
	}
	memory, release, err := m.Pool.Acquire(waiting, job.Need, false)
	if errors.Is(err, ErrNeverFits) {
		return m.finish(job, m.Explain(job, err), job.Progress)
	} else if err != nil {
		return err
	}
	defer release()
	work, err := m.Store.Work(ctx, job)
	if err != nil {
		return err
	}
	// The attempt is on record before the work can crash the process.
	job, err = m.Store.Update(ctx, job.ID, func(job *Job) {
		job.State, job.Attempts, job.Started = Running, job.Attempts+1, time.Now().UTC()
	}, nil)
	if err != nil || job.State.Final() {
		return err
	}
	log := m.Log.With().Str("job_id", job.ID).Str("kind", job.Kind).Int("attempt", job.Attempts).Logger()
	var result Result
	if err := Guard(&log, func() { result = m.Run(log.WithContext(ctx), job, work, memory, e.report) }); err != nil {
		result = m.Explain(job, err)
	}
	if err = context.Cause(ctx); err == nil {
		err = m.finish(job, result, e.latest())
	}
	if err != nil {
		// An orderly stop, or a store that failed, is not the job's doing.
		_ = m.update(job.ID, func(job *Job) { job.State, job.Attempts = Queued, job.Attempts-1 }, nil)
	}
	log.Info().Int("status", result.Status).Dur("duration_ms", time.Since(job.Started)).AnErr("interrupted", err).Msg("job ran")
	return err
}

// update writes to the store even while the manager stops.
func (m *Manager) update(id string, change func(*Job), result *Result) error {
	timeout := storeTimeout
	if m.working.Err() != nil {
		timeout = time.Second
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	_, err := m.Store.Update(ctx, id, change, result)
	return err
}

func (m *Manager) finish(job Job, result Result, progress Progress) error {
	store := func() error {
		return m.update(job.ID, func(job *Job) {
			job.State, job.Finished, job.Size, job.Progress = Succeeded, time.Now().UTC(), int64(len(result.Body)), progress
			if result.Status >= 400 {
				job.State = Failed
			}
		}, &result)
	}
	err := store()
	if errors.Is(err, ErrStoreFull) {
		result = m.Explain(job, err)
		err = store()
	}
	select {
	case m.stored <- int64(len(result.Body)):
	default:
	}
	return err
}
