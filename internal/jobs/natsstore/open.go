// Package natsstore keeps jobs in NATS JetStream, for any number of servers: records in a key-value bucket,
// requests and results in an object store, and the queue in a work-queue stream.
package natsstore

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"drlqr/internal/jobs"
)

const (
	recordBucket, objectBucket, queueStream = "drlqr-jobs", "drlqr-data", "drlqr-queue"
	metaKey, jobPrefix                      = "meta", "job."
)

var lanes = map[bool]string{true: "small", false: "large"}

func subject(small bool) string { return "drlqr.queue." + lanes[small] }

// Store is a jobs.Store.
type Store struct {
	conn      *nats.Conn
	js        jetstream.JetStream
	records   jetstream.KeyValue
	objects   jetstream.ObjectStore
	consumers map[bool]jetstream.Consumer
	// The streams behind the two buckets, for purging what a deletion leaves.
	recordStream, objectStream jetstream.Stream
	secret                     []byte
}

// Open connects, and creates whatever is missing with this many copies. A claim that is not extended within
// lease passes to another worker. It keeps trying until the context ends, and reconnects for ever after.
func Open(ctx context.Context, url string, replicas int, lease time.Duration) (*Store, error) {
	conn, err := nats.Connect(url, nats.Name("drlqr"), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.PingInterval(5*time.Second))
	if err != nil {
		// The library's message would repeat any password in the URL.
		return nil, errors.New("--nats-url is not a valid list of NATS URLs")
	}
	s := &Store{conn: conn, consumers: map[bool]jetstream.Consumer{}}
	cause := errors.New("no server answered")
	for ctx.Err() == nil {
		if conn.IsConnected() {
			attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
			cause = s.provision(attempt, replicas, lease)
			if cancel(); cause == nil {
				return s, nil
			} else if errors.Is(cause, errFormat) {
				break
			}
		}
		time.Sleep(100 * time.Millisecond)
	}
	conn.Close()
	return nil, fmt.Errorf("JetStream at --nats-url cannot be used: %w", cause)
}

var errFormat = errors.New("its jobs are in another format")

func (s *Store) provision(ctx context.Context, replicas int, lease time.Duration) (err error) {
	if s.js, err = jetstream.New(s.conn); err != nil {
		return err
	}
	if s.records, err = s.js.KeyValue(ctx, recordBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		s.records, err = s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: recordBucket, Replicas: replicas})
	}
	if err != nil {
		return err
	}
	if s.recordStream, err = s.js.Stream(ctx, "KV_"+recordBucket); err != nil {
		return err
	}
	// Without direct reads, the stream's leader answers every read of a record.
	if config := s.recordStream.CachedInfo().Config; config.AllowDirect {
		config.AllowDirect = false
		if s.recordStream, err = s.js.UpdateStream(ctx, config); err != nil {
			return err
		}
	}
	if s.records, err = s.js.KeyValue(ctx, recordBucket); err != nil {
		return err
	}
	if err = s.readMeta(ctx); err != nil {
		return err
	}
	if s.objects, err = s.js.ObjectStore(ctx, objectBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		s.objects, err = s.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: objectBucket, Replicas: replicas})
	}
	if err != nil {
		return err
	}
	if s.objectStream, err = s.js.Stream(ctx, "OBJ_"+objectBucket); err != nil {
		return err
	}
	queue, err := s.js.Stream(ctx, queueStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		queue, err = s.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: queueStream, Subjects: []string{subject(true), subject(false)}, Retention: jetstream.WorkQueuePolicy, Replicas: replicas, Duplicates: 10 * time.Minute,
		})
	}
	for small, name := range lanes {
		if err == nil {
			s.consumers[small], err = queue.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: name, FilterSubject: subject(small), AckWait: lease, MaxAckPending: -1})
		}
	}
	return err
}

// readMeta reads the format and the secret, which the first server to start writes.
func (s *Store) readMeta(ctx context.Context) error {
	want := strconv.Itoa(jobs.Format)
	if _, err := s.records.Create(ctx, metaKey, []byte(want+" "+jobs.NewID())); err != nil && !errors.Is(err, jetstream.ErrKeyExists) {
		return err
	}
	entry, err := s.records.Get(ctx, metaKey)
	if err != nil {
		return err
	}
	format, secret, _ := strings.Cut(string(entry.Value()), " ")
	if s.secret = []byte(secret); format != want {
		return fmt.Errorf("%w, %q, and this release reads format %s: run the release that wrote them, or a later one", errFormat, format, want)
	}
	return nil
}

// Secret implements jobs.Store.
func (s *Store) Secret() []byte { return s.secret }

// Close implements jobs.Store.
func (s *Store) Close() error {
	_ = s.conn.FlushTimeout(time.Second) // an acknowledgement that is lost only makes for a second delivery
	s.conn.Close()
	return nil
}
