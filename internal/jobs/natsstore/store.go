package natsstore

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"drlqr/internal/jobs"
)

// callTimeout bounds a call that moves no request or result, since an answer is lost when NATS restarts.
// transferTimeout bounds one that does.
const callTimeout, transferTimeout = 3 * time.Second, 10 * time.Second

func translate(err error) error {
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound), errors.Is(err, jetstream.ErrObjectNotFound):
		return jobs.ErrNotFound
	case err != nil && (strings.Contains(err.Error(), "insufficient") || strings.Contains(err.Error(), "maximum bytes") || strings.Contains(err.Error(), "resource limits")):
		return fmt.Errorf("%w: %w", jobs.ErrStoreFull, err)
	}
	return err
}

// workName holds the digest, so that another request under the same idempotency key cannot replace the first.
func workName(job jobs.Job) string { return job.ID + ".work." + job.Digest }

func (s *Store) putObject(ctx context.Context, name string, packed []byte) error {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout+time.Duration(len(packed))*time.Second/(5<<20))
	defer cancel()
	_, err := s.objects.PutBytes(ctx, name, packed)
	return translate(err)
}

func (s *Store) getObject(ctx context.Context, name string, head any) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*transferTimeout)
	defer cancel()
	packed, err := s.objects.GetBytes(ctx, name)
	if err != nil {
		return nil, translate(err)
	}
	return jobs.Unpack(packed, head)
}

// dropObject deletes an object, and the marker that its deletion leaves.
func (s *Store) dropObject(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := s.objects.Delete(ctx, name); err != nil {
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			return nil
		}
		return err
	}
	return s.objectStream.Purge(ctx, jetstream.WithPurgeSubject("$O."+objectBucket+".M."+base64.URLEncoding.EncodeToString([]byte(name))))
}

// Create implements jobs.Store. The job is queued last, so a crash in between leaves one that nobody was promised.
func (s *Store) Create(ctx context.Context, job jobs.Job, work jobs.Work) (jobs.Job, error) {
	stored, err := s.Get(ctx, job.ID)
	if errors.Is(err, jobs.ErrNotFound) {
		stored, err = s.insert(ctx, job, work)
	}
	if err != nil || stored.State != jobs.Queued {
		return stored, err
	}
	// A repeat is published again, in case the first never was. NATS drops a duplicate.
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err = s.js.Publish(ctx, subject(stored.Need.Small), []byte(stored.ID), jetstream.WithMsgID(stored.Cursor()))
	return stored, translate(err)
}

func (s *Store) insert(ctx context.Context, job jobs.Job, work jobs.Work) (jobs.Job, error) {
	text, err := json.Marshal(job)
	if err = cmp.Or(err, s.putObject(ctx, workName(job), jobs.Pack(work, work.Body))); err != nil {
		return job, err
	}
	call, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if _, err = s.records.Create(call, jobPrefix+job.ID, text); !errors.Is(err, jetstream.ErrKeyExists) {
		return job, translate(err)
	}
	first, err := s.Get(ctx, job.ID)
	if err == nil && first.Digest != job.Digest {
		err = s.dropObject(ctx, workName(job))
	}
	return first, err
}

// read asks the stream's leader, since a follower may not have a job yet that was accepted a moment ago.
func (s *Store) read(ctx context.Context, id string) (job jobs.Job, revision uint64, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	entry, err := s.recordStream.GetLastMsgForSubject(ctx, "$KV."+recordBucket+"."+jobPrefix+id)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return job, 0, jobs.ErrNotFound
	} else if err != nil {
		return job, 0, err
	}
	return job, entry.Sequence, json.Unmarshal(entry.Data, &job)
}

// Get implements jobs.Store.
func (s *Store) Get(ctx context.Context, id string) (jobs.Job, error) {
	job, _, err := s.read(ctx, id)
	return job, err
}

// All implements jobs.Store.
func (s *Store) All(ctx context.Context) (all []jobs.Job, err error) {
	ctx, cancel := context.WithTimeout(ctx, 3*transferTimeout)
	defer cancel()
	watcher, err := s.records.Watch(ctx, jobPrefix+"*", jetstream.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	defer func() {
		go func() {
			for range watcher.Updates() {
				continue // drained, so that the watcher can stop
			}
		}()
		_ = watcher.Stop() // the listing is whole either way
	}()
	// A job that changes during the listing comes twice.
	places := map[string]int{}
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case entry, open := <-watcher.Updates():
			if !open {
				return nil, errors.New("the listing was cut short")
			} else if entry == nil {
				return all, nil
			}
			if _, seen := places[entry.Key()]; !seen {
				places[entry.Key()], all = len(all), append(all, jobs.Job{})
			}
			if err := json.Unmarshal(entry.Value(), &all[places[entry.Key()]]); err != nil {
				return nil, err
			}
		}
	}
}

// Update implements jobs.Store. Each result has its own name, so two workers that finish one job do not mix theirs.
func (s *Store) Update(ctx context.Context, id string, change func(*jobs.Job), result *jobs.Result) (jobs.Job, error) {
	object := ""
	if result != nil {
		object = id + ".result." + jobs.NewID()
		if err := s.putObject(ctx, object, jobs.Pack(result, result.Body)); err != nil {
			return jobs.Job{}, err
		}
	}
	for {
		job, revision, err := s.read(ctx, id)
		if err != nil {
			return job, err
		}
		if job.State.Final() {
			if object != "" {
				err = s.dropObject(ctx, object)
			}
			return job, err
		}
		job.Object = object
		change(&job)
		if err = s.replace(ctx, job, revision); errors.Is(err, errChanged) {
			continue
		}
		if err == nil && job.State.Final() {
			_ = s.dropObject(ctx, workName(job)) // Delete tries again
		}
		return job, err
	}
}

var errChanged = errors.New("the job has changed")

func (s *Store) replace(ctx context.Context, job jobs.Job, revision uint64) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	text, err := json.Marshal(job)
	if err == nil {
		_, err = s.records.Update(ctx, jobPrefix+job.ID, text, revision)
	}
	if err != nil && strings.Contains(err.Error(), "wrong last sequence") {
		return errChanged
	}
	return translate(err)
}

// Work implements jobs.Store.
func (s *Store) Work(ctx context.Context, job jobs.Job) (work jobs.Work, err error) {
	work.Body, err = s.getObject(ctx, workName(job), &work)
	return work, s.confirmGone(ctx, job, err, jobs.State.Final)
}

// Result implements jobs.Store.
func (s *Store) Result(ctx context.Context, job jobs.Job) (result jobs.Result, err error) {
	if job.Object == "" {
		return result, jobs.ErrNotFound
	}
	result.Body, err = s.getObject(ctx, job.Object, &result)
	return result, s.confirmGone(ctx, job, err, func(jobs.State) bool { return false })
}

// confirmGone passes on ErrNotFound only if the job's record agrees that its object is gone. Otherwise a follower
// has answered that is behind.
func (s *Store) confirmGone(ctx context.Context, job jobs.Job, err error, gone func(jobs.State) bool) error {
	if !errors.Is(err, jobs.ErrNotFound) {
		return err
	}
	now, readErr := s.Get(ctx, job.ID)
	if readErr != nil || gone(now.State) {
		return cmp.Or(readErr, err)
	}
	return errors.New("a job's data has not reached this NATS server yet")
}

// Delete implements jobs.Store.
func (s *Store) Delete(ctx context.Context, job jobs.Job) error {
	err := s.dropObject(ctx, workName(job))
	if err == nil && job.Object != "" {
		err = s.dropObject(ctx, job.Object)
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return s.recordStream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+recordBucket+"."+jobPrefix+job.ID))
}

// Pending implements jobs.Store.
func (s *Store) Pending(ctx context.Context) (int, error) {
	if !s.conn.IsConnected() {
		return 0, errors.New("NATS is not connected")
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	queue, err := s.js.Stream(ctx, queueStream)
	if err != nil {
		return 0, err
	}
	return int(min(queue.CachedInfo().State.Msgs, 1<<30)), nil
}

// Next implements jobs.Store.
func (s *Store) Next(ctx context.Context, small bool) (jobs.Delivery, error) {
	const wait = 2 * time.Second
	for ctx.Err() == nil {
		pull, cancel := context.WithTimeout(ctx, wait)
		message, err := s.consumers[small].Next(jetstream.FetchContext(pull))
		if cancel(); err == nil {
			return delivery{message}, nil
		}
		if !errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, nats.ErrTimeout) {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// delivery ignores errors: a signal that is lost makes for a second delivery, which is harmless.
type delivery struct{ message jetstream.Msg }

func (d delivery) ID() string { return string(d.message.Data()) }

func (d delivery) Extend() { _ = d.message.InProgress() }

func (d delivery) End(done bool) {
	if done {
		_ = d.message.Ack()
	} else {
		_ = d.message.Nak()
	}
}
