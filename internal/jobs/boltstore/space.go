package boltstore

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"drlqr/internal/jobs"
)

const (
	// reserveBytes is the size of a file that is given up when the disk fills. bbolt needs room even to
	// delete, so without it a full store could neither end its jobs nor expire their results.
	reserveBytes = 1 << 20
	// smallResult is the most that a result may take of the reserve: enough to say why a job failed.
	smallResult = 1 << 10
)

// grow is write for a change that adds this many bytes, and must leave the reserve alone.
func (s *Store) grow(bytes int, change func(*bolt.Tx) error) error {
	s.space.Lock()
	defer s.space.Unlock()
	if !s.reserved {
		err := os.WriteFile(s.reserve, make([]byte, reserveBytes), 0o600)
		if s.reserved = err == nil; err != nil {
			_ = os.Remove(s.reserve) // it may not have been made at all
			// Pages that deletions have freed inside the file do as well.
			if s.db.Stats().FreeAlloc < bytes+reserveBytes/2 {
				return classify(err)
			}
		}
	}
	return classify(s.db.Update(change))
}

// write commits a small change, with the reserve if need be.
func (s *Store) write(change func(*bolt.Tx) error) error {
	s.space.Lock()
	defer s.space.Unlock()
	err := classify(s.db.Update(change))
	if errors.Is(err, jobs.ErrStoreFull) && os.Remove(s.reserve) == nil {
		s.reserved = false
		return classify(s.db.Update(change))
	}
	return err
}

// classify marks a lack of space. bbolt passes some causes on as text only.
func classify(err error) error {
	for _, full := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG, bolterrors.ErrMaxSizeReached} {
		if err != nil && strings.Contains(err.Error(), full.Error()) {
			return fmt.Errorf("%w: %w", jobs.ErrStoreFull, err)
		}
	}
	return err
}
