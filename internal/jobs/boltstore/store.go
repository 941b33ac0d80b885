// Package boltstore keeps jobs in one bbolt file, for a single server.
package boltstore

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"drlqr/internal/jobs"
)

// The buckets. All but the first are keyed by job ID.
var metaBucket, jobBucket, workBucket, resultBucket = []byte("meta"), []byte("jobs"), []byte("work"), []byte("results")

// Store is a jobs.Store. Every change is synced to disk before it returns.
type Store struct {
	db      *bolt.DB
	secret  []byte
	queues  map[bool]*queue
	pending atomic.Int64

	space    sync.Mutex
	reserve  string // the file's path
	reserved bool
}

// Open opens or creates the store in a directory. Its file may grow to maxBytes, or without limit if that is 0.
func Open(dir string, maxBytes int) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("the data directory cannot be made: %w; choose another with --data-dir", err)
	}
	db, err := bolt.Open(filepath.Join(dir, "jobs.db"), 0o600, &bolt.Options{Timeout: time.Second, MaxSize: maxBytes, FreelistType: bolt.FreelistMapType})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("the data directory %s is in use by another process: stop that, or choose another with --data-dir", dir)
	} else if err != nil {
		return nil, fmt.Errorf("the job store in %s cannot be opened: %w", dir, err)
	}
	// A small step of growth lets the store use a nearly full disk.
	db.AllocSize = 1 << 20
	s := &Store{db: db, reserve: filepath.Join(dir, "reserve"), queues: map[bool]*queue{true: newQueue(), false: newQueue()}}
	if err := s.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("the job store in %s cannot be opened: %w", dir, err), db.Close())
	}
	return s, nil
}

func (s *Store) load() error {
	var format string
	readMeta := func(tx *bolt.Tx) error {
		if meta := tx.Bucket(metaBucket); meta != nil {
			format, s.secret = string(meta.Get([]byte("format"))), bytes.Clone(meta.Get([]byte("secret")))
		}
		return nil
	}
	err := s.db.View(readMeta)
	if err == nil && s.secret == nil && format == "" {
		err = cmp.Or(s.db.Update(initialise), s.db.View(readMeta))
	}
	if err != nil {
		return err
	}
	if format != strconv.Itoa(jobs.Format) {
		return fmt.Errorf("it has format %q, and this release reads format %d: run the release that wrote it, or a later one", format, jobs.Format)
	}
	all, err := s.All(context.Background())
	slices.SortFunc(all, func(a, b jobs.Job) int { return a.Created.Compare(b.Created) })
	for _, job := range all {
		if !job.State.Final() {
			s.enqueue(job)
		}
	}
	return err
}

func initialise(tx *bolt.Tx) error {
	for _, name := range [][]byte{metaBucket, jobBucket, workBucket, resultBucket} {
		if _, err := tx.CreateBucketIfNotExists(name); err != nil {
			return err
		}
	}
	meta := tx.Bucket(metaBucket)
	return cmp.Or(meta.Put([]byte("format"), []byte(strconv.Itoa(jobs.Format))), meta.Put([]byte("secret"), []byte(jobs.NewID())))
}

func (s *Store) enqueue(job jobs.Job) {
	s.pending.Add(1)
	s.queues[job.Need.Small].push(job.ID)
}

func get(tx *bolt.Tx, id string) (job jobs.Job, err error) {
	text := tx.Bucket(jobBucket).Get([]byte(id))
	if text == nil {
		return job, jobs.ErrNotFound
	}
	return job, json.Unmarshal(text, &job)
}

func put(tx *bolt.Tx, job jobs.Job) error {
	text, err := json.Marshal(job)
	return cmp.Or(err, tx.Bucket(jobBucket).Put([]byte(job.ID), text))
}

// A request or a result has a bucket of its own, under this key. As neighbours in one bucket, each would be
// written again whenever the next changed, and a full disk would have no room for that.
var blobKey = []byte("data")

func putBlob(tx *bolt.Tx, bucket []byte, id string, packed []byte) error {
	own, err := tx.Bucket(bucket).CreateBucket([]byte(id))
	if err != nil {
		return err
	}
	return own.Put(blobKey, packed)
}

func deleteBlob(tx *bolt.Tx, bucket []byte, id string) error {
	if err := tx.Bucket(bucket).DeleteBucket([]byte(id)); !errors.Is(err, bolterrors.ErrBucketNotFound) {
		return err
	}
	return nil
}

// errUnchanged rolls back a transaction that has nothing to write.
var errUnchanged = errors.New("unchanged")

// Secret implements jobs.Store.
func (s *Store) Secret() []byte { return s.secret }

// Create implements jobs.Store.
func (s *Store) Create(ctx context.Context, job jobs.Job, work jobs.Work) (jobs.Job, error) {
	if first, err := s.Get(ctx, job.ID); err == nil {
		return first, nil
	}
	err := s.grow(len(work.Body), func(tx *bolt.Tx) error {
		if first, err := get(tx, job.ID); !errors.Is(err, jobs.ErrNotFound) {
			job = first
			return cmp.Or(err, errUnchanged)
		}
		return cmp.Or(put(tx, job), putBlob(tx, workBucket, job.ID, jobs.Pack(work, work.Body)))
	})
	if err == nil {
		s.enqueue(job)
	} else if errors.Is(err, errUnchanged) {
		err = nil
	}
	return job, err
}

// Get implements jobs.Store.
func (s *Store) Get(_ context.Context, id string) (job jobs.Job, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		job, err = get(tx, id)
		return err
	})
	return job, err
}

// All implements jobs.Store.
func (s *Store) All(context.Context) (all []jobs.Job, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		return tx.Bucket(jobBucket).ForEach(func(_, text []byte) error {
			all = append(all, jobs.Job{})
			return json.Unmarshal(text, &all[len(all)-1])
		})
	})
	return all, err
}

// Update implements jobs.Store.
func (s *Store) Update(_ context.Context, id string, change func(*jobs.Job), result *jobs.Result) (job jobs.Job, err error) {
	update := func(tx *bolt.Tx) error {
		if job, err = get(tx, id); err != nil || job.State.Final() {
			return cmp.Or(err, errUnchanged)
		}
		if change(&job); job.State.Final() {
			err = deleteBlob(tx, workBucket, id)
		}
		if err == nil && result != nil {
			err = putBlob(tx, resultBucket, id, jobs.Pack(result, result.Body))
		}
		return cmp.Or(err, put(tx, job))
	}
	if result != nil && len(result.Body) > smallResult {
		err = s.grow(len(result.Body), update)
	} else {
		err = s.write(update)
	}
	if err == nil && job.State.Final() {
		s.pending.Add(-1)
	} else if errors.Is(err, errUnchanged) {
		err = nil
	}
	return job, err
}

func (s *Store) unpack(bucket []byte, id string, head any) (body []byte, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		own := tx.Bucket(bucket).Bucket([]byte(id))
		if own == nil {
			return jobs.ErrNotFound
		}
		body, err = jobs.Unpack(own.Get(blobKey), head)
		return err
	})
	return body, err
}

// Work implements jobs.Store.
func (s *Store) Work(_ context.Context, job jobs.Job) (work jobs.Work, err error) {
	work.Body, err = s.unpack(workBucket, job.ID, &work)
	return work, err
}

// Result implements jobs.Store.
func (s *Store) Result(_ context.Context, job jobs.Job) (result jobs.Result, err error) {
	result.Body, err = s.unpack(resultBucket, job.ID, &result)
	return result, err
}

// Delete implements jobs.Store.
func (s *Store) Delete(_ context.Context, job jobs.Job) error {
	return s.write(func(tx *bolt.Tx) error {
		return cmp.Or(tx.Bucket(jobBucket).Delete([]byte(job.ID)), deleteBlob(tx, resultBucket, job.ID))
	})
}

// Next implements jobs.Store.
func (s *Store) Next(ctx context.Context, small bool) (jobs.Delivery, error) {
	return s.queues[small].pop(ctx)
}

// Pending implements jobs.Store.
func (s *Store) Pending(context.Context) (int, error) { return int(s.pending.Load()), nil }

// Close implements jobs.Store.
func (s *Store) Close() error { return s.db.Close() }
