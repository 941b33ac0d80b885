package jobs

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Need is what a piece of work asks for.
type Need struct {
	Least  int64 `json:"least"`  // bytes
	Wanted int64 `json:"wanted"` // the most bytes that it could use
	Small  bool  `json:"small"`  // it should be over in a moment
}

const (
	// patience is how long work may hold a worker before small work is let in beside it.
	patience = 200 * time.Millisecond
	// crowding is how many times the number of workers may then run at once.
	crowding = 3
)

// Pool admits work in order of arrival, by workers and by memory. A quarter of the memory is kept for small
// work, which may pass large work that is waiting, and run beside work that has taken long.
type Pool struct {
	workers, queue int
	memory         int64

	mu               sync.Mutex
	waiting, running []*slot
}

type slot struct {
	memory      int64
	small, long bool
	admitted    chan struct{}
	timer       *time.Timer
}

// NewPool returns a pool in which at most queue callers wait.
func NewPool(workers, queue int, memory int64) *Pool {
	return &Pool{workers: workers, queue: queue, memory: memory}
}

// Largest returns the most memory that one piece of work can have.
func (p *Pool) Largest() int64 { return p.memory / 4 * 3 }

// Load is a pool's state.
type Load struct {
	Waiting, Running int
	Memory           int64
}

// Load returns the pool's state.
func (p *Pool) Load() Load {
	p.mu.Lock()
	defer p.mu.Unlock()
	load := Load{Waiting: len(p.waiting), Running: len(p.running)}
	for _, s := range p.running {
		load.Memory += s.memory
	}
	return load
}

// Acquire waits for a worker, and returns the memory granted. It fails with ErrNeverFits, with ErrBusy if the queue
// is full and bounded is set, or with the context's error.
func (p *Pool) Acquire(ctx context.Context, need Need, bounded bool) (memory int64, release func(), err error) {
	if need.Least > p.Largest() {
		return 0, nil, ErrNeverFits
	}
	s, share := &slot{small: need.Small && need.Least <= p.memory/8, admitted: make(chan struct{})}, p.Largest()/int64(min(p.workers, 4))
	if s.small {
		share = p.memory / 8
	}
	s.memory = min(max(min(need.Wanted, need.Least+share), need.Least), p.Largest())
	if s.small {
		s.memory = min(s.memory, p.memory/4)
	}
	release = func() { p.change(func() { p.remove(s) }) }

	p.mu.Lock()
	p.waiting = append(p.waiting, s)
	p.admit()
	// Large work that fills the queue does not shut out small work.
	ahead := 0
	for _, other := range p.waiting {
		if other.small || !s.small {
			ahead++
		}
	}
	refused := bounded && s.timer == nil && ahead > p.queue
	if refused {
		p.remove(s)
	}
	p.mu.Unlock()
	if refused {
		return 0, nil, ErrBusy
	}
	select {
	case <-s.admitted:
		return s.memory, release, nil
	case <-ctx.Done():
		release()
		return 0, nil, context.Cause(ctx)
	}
}

func (p *Pool) change(apply func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	apply()
	p.admit()
}

func (p *Pool) remove(s *slot) {
	if s.timer != nil {
		s.timer.Stop()
	}
	is := func(other *slot) bool { return other == s }
	p.waiting, p.running = slices.DeleteFunc(p.waiting, is), slices.DeleteFunc(p.running, is)
}

// admit starts whatever may start. Work never passes waiting work of its own size.
func (p *Pool) admit() {
	var large, small int64
	young := 0
	for _, s := range p.running {
		if s.small {
			small += s.memory
		} else {
			large += s.memory
		}
		if !s.long {
			young++
		}
	}
	largeWaits, smallWaits := false, false
	p.waiting = slices.DeleteFunc(p.waiting, func(s *slot) bool {
		fits := large+small+s.memory <= p.memory
		if s.small {
			fits = fits && !smallWaits && young < p.workers && len(p.running) < crowding*p.workers
			// Passing is limited to one at a time, so that the workers drain for the large work in its turn.
			fits = fits && (!largeWaits || small+s.memory <= p.memory/4 && young == 0)
			smallWaits = smallWaits || !fits
		} else {
			fits = fits && !largeWaits && len(p.running) < p.workers && large+s.memory <= p.Largest()
			largeWaits = largeWaits || !fits
		}
		if !fits {
			return false
		}
		if young++; s.small {
			small += s.memory
		} else {
			large += s.memory
		}
		p.running, s.timer = append(p.running, s), time.AfterFunc(patience, func() { p.change(func() { s.long = true }) })
		close(s.admitted)
		return true
	})
}
