package jobs

import (
	"slices"
	"time"
)

// MaxRetained bounds the final jobs that are kept, since a listing reads them all.
const MaxRetained = 100_000

// expire deletes old results now and then, and sooner when many bytes have been stored.
func (m *Manager) expire() {
	ticker := time.NewTicker(min(max(m.Retention/4, 10*time.Millisecond), time.Minute))
	defer ticker.Stop()
	for added := int64(0); ; {
		select {
		case <-m.claiming.Done():
			return
		case size := <-m.stored:
			if added += size; added < m.RetainedBytes/16 {
				continue
			}
		case <-ticker.C:
		}
		added = 0
		if err := m.sweep(); err != nil && m.claiming.Err() == nil {
			m.Log.Warn().Err(err).Msg("old results could not be deleted")
		}
	}
}

func (m *Manager) sweep() error {
	var expired []Job
	err := m.scan(m.claiming, func(all []Job) {
		all = slices.DeleteFunc(all, func(job Job) bool { return !job.State.Final() })
		slices.SortFunc(all, func(a, b Job) int { return b.Finished.Compare(a.Finished) })
		var size int64
		for i, job := range all {
			// The newest result stays whatever its size, so that it can be fetched.
			if size += job.Size; time.Since(job.Finished) > m.Retention || i > 0 && size > m.RetainedBytes || i >= MaxRetained {
				expired = all[i:]
				return
			}
		}
	})
	for i := len(expired) - 1; i >= 0 && err == nil && m.claiming.Err() == nil; i-- {
		err = m.Store.Delete(m.claiming, expired[i])
	}
	return err
}
