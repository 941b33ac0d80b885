package solver

import "time"

// maxHistory bounds the steps that a design keeps.
const maxHistory = 2000

// progress records the steps and the time of one design, and passes each step on.
type progress struct {
	Convergence
	observe func(Step)
	stage   Stage
	since   time.Time
	stride  int // one step in this many is kept
}

func newProgress(opts Options) *progress {
	return &progress{Convergence{Method: opts.Method, Elapsed: map[Stage]time.Duration{}}, opts.Observe, StageSetup, time.Now(), 1}
}

func (p *progress) enter(stage Stage) {
	now := time.Now()
	p.Elapsed[p.stage] += now.Sub(p.since)
	p.stage, p.since = stage, now
}

func (p *progress) step(s Step) {
	p.Iterations++
	s.Stage, s.Iteration = p.stage, p.Iterations
	if p.observe != nil {
		p.observe(s)
	}
	if len(p.History) == maxHistory {
		for i := range maxHistory / 2 {
			p.History[i] = p.History[2*i+1]
		}
		p.History, p.stride = p.History[:maxHistory/2], 2*p.stride
	}
	if p.Iterations%p.stride == 0 {
		p.History = append(p.History, s)
	}
}
