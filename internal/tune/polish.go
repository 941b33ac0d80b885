// Package tune searches for a controller with few states whose worst-case cost is near the optimum. Every
// cost that it compares is evaluated without a grid, on a loop that is known to be stable.
package tune

import (
	"context"
	"math"

	"drlqr/internal/circle"
	"drlqr/internal/dense"
	"drlqr/internal/loop"
	"drlqr/internal/lti"
	"drlqr/internal/multiplier"
)

// Tuner is a search for a controller.
type Tuner struct {
	Model  *loop.Model
	Centre *loop.Centre
	Radius float64
	// Goal is the cost at which to stop, and Precision the relative differences of cost that matter.
	Goal, Precision float64
	// Grid resolves the loops near the optimum. Without it, no states are added.
	Grid *circle.Grid
	// Observe, if set, is called after each step.
	Observe func(cost, gamma float64, order int)
}

// Candidate is a stabilising controller with its worst case.
type Candidate struct {
	Controller lti.System
	*loop.Worst
}

// Order returns the number of the controller's states.
func (c *Candidate) Order() int { return c.Controller.Order() }

// Beats reports whether c exists and costs less than other, which may be nil.
func (c *Candidate) Beats(other *Candidate) bool {
	return c != nil && (other == nil || c.Cost < other.Cost)
}

// Price returns a controller as a Candidate, or nil if its loop is unstable or cannot be priced.
func (t *Tuner) Price(ctx context.Context, k lti.System, guess multiplier.Point) *Candidate {
	worst := t.worst(ctx, t.Model.WithStates(k.Order()), loop.Pack(k), guess, 0)
	if worst == nil {
		return nil
	}
	return &Candidate{k, worst}
}

var Evals int

func (t *Tuner) worst(ctx context.Context, model *loop.Model, gain *dense.Matrix, guess multiplier.Point, ceiling float64) *loop.Worst {
	closed, err := model.CloseGain(gain)
	if err != nil {
		return nil
	}
	Evals++
	worst, _ := closed.Worst(ctx, t.Centre, multiplier.Search{Radius: t.Radius, Tolerance: min(t.Precision, 1e-3), Ceiling: ceiling}, guess)
	return worst
}

// point is a gain on the way, with its worst case and slope.
type point struct {
	gain  *dense.Matrix
	worst *loop.Worst
	slope loop.Slope
}

// pair is a step and the change of the gradient over it.
type pair struct {
	step, change *dense.Matrix
	curvature    float64
}

// Polish improves all of a controller's matrices by limited-memory BFGS, until it meets the goal or stalls.
func (t *Tuner) Polish(ctx context.Context, c *Candidate) *Candidate {
	const (
		maxSteps, memory = 600, 60
		// It stalls when the last window of steps has covered less than this share of the way still to go.
		window, share = 12, 0.08
	)
	if c == nil || c.Cost <= t.Goal {
		return c
	}
	model := t.Model.WithStates(c.Order())
	here := point{loop.Pack(c.Controller), c.Worst, c.Slope()}
	var pairs []pair
	costs := []float64{c.Cost}
	for len(costs) <= maxSteps && here.worst.Cost > t.Goal && ctx.Err() == nil {
		next, moved := t.lineSearch(ctx, model, here, direction(t.damped(here, c.Order()), pairs))
		if !moved {
			if len(pairs) == 0 {
				break
			}
			pairs = nil
			continue
		}
		p := pair{step: dense.Sub(next.gain, here.gain), change: dense.Sub(next.slope.Gradient, here.slope.Gradient)}
		if p.curvature = dense.Inner(p.step, p.change); p.curvature > 0 {
			pairs = append(pairs[max(len(pairs)+1-memory, 0):], p)
		}
		here, costs = next, append(costs, next.worst.Cost)
		if t.Observe != nil {
			t.Observe(here.worst.Cost, here.worst.Gamma, c.Order())
		}
		if past := len(costs) - 1 - window; past >= 0 && costs[past]-here.worst.Cost < share*(here.worst.Cost-t.Goal) {
			break
		}
	}
	return &Candidate{loop.Unpack(here.gain, c.Order()), here.worst}
}

var Ridge = 1e-8

// whitener returns F with F·a·Fᵀ ≈ I for a positive semidefinite a. A ridge keeps steps finite in the
// directions that a barely sees.
func whitener(a *dense.Matrix) *dense.Matrix {
	unit, scale := dense.Equilibrate(a)
	inverse := dense.Reciprocals(scale)
	for i := range inverse {
		if !(a.At(i, i) > 1e-250) {
			inverse[i] = 0
		}
	}
	for ridge := Ridge; ridge < 1e4; ridge *= 100 {
		if f, ok := dense.Whitener(unit.Clone().AddDiag(ridge)); ok {
			return f.Scaled(nil, inverse)
		}
	}
	return dense.New(a.Rows, a.Rows)
}

// damped returns a point's slope with some curvature added for the rows that drive the controller's states. A
// state that barely acts has none of its own, yet must not be changed by much more than its size in one step.
func (t *Tuner) damped(at point, order int) loop.Slope {
	slope := at.slope
	slope.Left = slope.Left.Clone()
	for k := 1; k <= order; k++ {
		i, j := slope.Left.Rows-k, slope.Right.Rows-k
		if variance := slope.Right.At(j, j); variance > 0 {
			slope.Left.Row(i)[i] += Damp * (at.worst.Cost - t.Goal + t.Precision*at.worst.Cost) / variance
		}
	}
	return slope
}

var Damp = 0.3

// direction is the two-loop recursion, around the slope's own estimate of the curvature. That estimate
// makes the search independent of units, and makes its first step exact at radius 0.
func direction(slope loop.Slope, pairs []pair) *dense.Matrix {
	left, right := whitener(slope.Left), whitener(slope.Right)
	whiten := func(g *dense.Matrix) *dense.Matrix { return dense.MulT(dense.Mul(left, g), right) }
	q, shares := dense.Scale(-1, slope.Gradient), make([]float64, len(pairs))
	for i := len(pairs) - 1; i >= 0; i-- {
		shares[i] = dense.Inner(pairs[i].step, q) / pairs[i].curvature
		q.AddScaled(-shares[i], pairs[i].change)
	}
	scale := 0.5
	if len(pairs) > 0 {
		last := pairs[len(pairs)-1]
		change := whiten(last.change)
		scale = last.curvature / dense.Inner(change, change)
	}
	q = dense.Scale(scale, dense.Mul(dense.TMul(left, whiten(q)), right))
	for i, p := range pairs {
		q.AddScaled(shares[i]-dense.Inner(p.change, q)/p.curvature, p.step)
	}
	return q
}

// lineSearch looks for a step that meets the weak Wolfe conditions, and settles for any that lowers the cost.
func (t *Tuner) lineSearch(ctx context.Context, model *loop.Model, from point, direction *dense.Matrix) (point, bool) {
	const tries, sufficient, flattened = 16, 1e-3, 0.9
	rate, cost := dense.Inner(from.slope.Gradient, direction), from.worst.Cost
	if !(rate < -1e-4*t.Precision*cost) {
		return from, false
	}
	best, low, high := from, 0.0, math.Inf(1)
	// No step gains much more than the way to the goal, which is near the optimum.
	length := min(1, 4*(cost-t.Goal+10*t.Precision*cost)/-rate)
	for try := 0; try < tries && ctx.Err() == nil; try++ {
		gain := from.gain.Clone().AddScaled(length, direction)
		worst := t.worst(ctx, model, gain, best.worst.Point, cost-4*length*rate)
		if worst == nil || worst.Cost > min(cost+sufficient*length*rate, best.worst.Cost) {
			if low > 0 {
				break
			}
			shrink := 0.15
			if worst != nil {
				shrink = min(max(rate*length/(2*(rate*length+cost-worst.Cost)), 0.1), 0.5)
			}
			high, length = length, length*shrink
			continue
		}
		if best = (point{gain, worst, from.slope}); worst.Cost <= t.Goal {
			return best, true
		}
		if best.slope = worst.Slope(); dense.Inner(best.slope.Gradient, direction) >= flattened*rate {
			return best, true
		}
		low, length = length, min(4*length, (length+high)/2)
	}
	return best, low > 0
}
