// Package operation turns the bytes of a request into the bytes of its result. It knows nothing of HTTP or of jobs.
package operation

import (
	"context"
	"slices"
	"time"

	"drlqr/internal/refusal"
	"drlqr/internal/solver"
)

// Kinds lists the operations. Each is served as POST /{kind}.
var Kinds = []string{"synthesize", "evaluate", "sweep", "simulate", "finite-horizon"}

// Env is what a run is given by its caller.
type Env struct {
	ID       string            // repeated in the result
	Deadline time.Time         // when to stop improving and answer with the best so far; zero means never
	Memory   int64             // the budget in bytes; 0 means the default
	Observe  func(solver.Step) // called after each step, if set
}

// Output is the result of a run, with the figures that a caller may want without parsing it.
type Output struct {
	Body        []byte // JSON
	Status      string // "optimal" or "suboptimal"; empty where nothing is optimised
	Gap         float64
	Convergence solver.Convergence
}

// Task is a request that has been read.
type Task struct {
	kind string
}

// Parse reads the request of one of the Kinds. It is quick, and its errors are *refusal.Error.
func Parse(kind, contentType string, body []byte) (*Task, error) {
	if !slices.Contains(Kinds, kind) {
		return nil, refusal.New("unknown_operation", "", "there is no operation %q", kind)
	}
	return &Task{kind}, nil
}

// Memory estimates the most bytes that Run needs.
func (t *Task) Memory() int64 { return 1 << 20 }

// Run computes the result. A fault of the request is a *refusal.Error.
func (t *Task) Run(ctx context.Context, env Env) (Output, error) {
	return Output{}, refusal.New("unsupported", "", "%s is not built yet", t.kind)
}
