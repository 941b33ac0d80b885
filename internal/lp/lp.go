// Package lp solves linear programs with few variables and many inequalities.
//
// gonum's simplex method cannot be canceled and works on a dense tableau in standard form, so this
// is Mehrotra's interior-point method, whose steps cost one small Cholesky factorisation each.
package lp

import (
	"context"
	"errors"
	"math"
	"slices"

	"drlqr/internal/dense"
)

// ErrNotSolved says that a program is infeasible, unbounded or too ill-conditioned.
var ErrNotSolved = errors.New("the linear program was not solved")

const (
	maxSteps  = 80
	accurate  = 1e-10 // residuals and gap, for data of the order of 1
	tolerable = 1e-6  // when rounding stops the method earlier
)

// Minimise returns the x that minimises cᵀx subject to a·x ≤ b. The rows of a should be of the order of 1.
func Minimise(ctx context.Context, c []float64, a *dense.Matrix, b []float64) ([]float64, error) {
	m := a.Rows
	s := state{a: a, at: a.T(), x: make([]float64, a.Cols), slack: slices.Repeat([]float64{1}, m), dual: slices.Repeat([]float64{1 / float64(m)}, m)}
	var best []float64
	least := tolerable
	for range maxSteps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		miss := s.residuals(c, b)
		if miss < least {
			best, least = slices.Clone(s.x), miss
		}
		if !(miss > accurate) || !s.factor() {
			break
		}
		// The predictor aims at no gap. The corrector aims at as much of it as the predictor could not close.
		target := make([]float64, m)
		_, ds, dz := s.direction(target)
		primal, dual, gap := boundary(s.slack, ds), boundary(s.dual, dz), dense.Dot(s.slack, s.dual)
		left := 0.0
		for i := range m {
			left += (s.slack[i] + min(primal, 1)*ds[i]) * (s.dual[i] + min(dual, 1)*dz[i])
		}
		centre := math.Pow(left/gap, 3) * gap / float64(m)
		for i := range m {
			target[i] = centre - ds[i]*dz[i]
		}
		dx, ds, dz := s.direction(target)
		primal, dual = min(1, 0.99*boundary(s.slack, ds)), min(1, 0.99*boundary(s.dual, dz))
		dense.Axpy(s.x, primal, dx)
		dense.Axpy(s.slack, primal, ds)
		dense.Axpy(s.dual, dual, dz)
	}
	if best == nil {
		return nil, ErrNotSolved
	}
	return best, nil
}

// state is an iterate of a·x + slack = b, aᵀ·dual + c = 0, slack·dual = 0.
type state struct {
	a, at            *dense.Matrix
	x, slack, dual   []float64
	primal, gradient []float64 // the residuals
	whiten           *dense.Matrix
}

func apply(m *dense.Matrix, v []float64) []float64 {
	out := make([]float64, m.Rows)
	for i := range out {
		out[i] = dense.Dot(m.Row(i), v)
	}
	return out
}

// combine returns mᵀv.
func combine(m *dense.Matrix, v []float64) []float64 {
	out := make([]float64, m.Cols)
	for i, f := range v {
		dense.Axpy(out, f, m.Row(i))
	}
	return out
}

// residuals updates the residuals, and returns the largest of them and the gap.
func (s *state) residuals(c, b []float64) float64 {
	s.primal, s.gradient = combine(s.at, s.x), apply(s.at, s.dual)
	dense.Axpy(s.primal, 1, s.slack)
	dense.Axpy(s.primal, -1, b)
	dense.Axpy(s.gradient, 1, c)
	miss := dense.Dot(s.slack, s.dual)
	for _, v := range slices.Concat(s.primal, s.gradient) {
		miss = max(miss, math.Abs(v))
	}
	return miss
}

func (s *state) factor() (ok bool) {
	ratio := make([]float64, len(s.dual))
	for i := range ratio {
		ratio[i] = s.dual[i] / s.slack[i]
	}
	normal := dense.Mul(s.at.Scaled(nil, ratio), s.a)
	for i := range normal.Rows {
		normal.Set(i, i, normal.At(i, i)*(1+1e-14))
	}
	s.whiten, ok = dense.Whitener(normal)
	return ok
}

// direction is the Newton step toward slack·dual = target.
func (s *state) direction(target []float64) (dx, ds, dz []float64) {
	dz = make([]float64, len(target))
	for i := range dz {
		dz[i] = (target[i]+s.dual[i]*s.primal[i])/s.slack[i] - s.dual[i]
	}
	rhs := make([]float64, len(s.x))
	dense.Axpy(rhs, -1, apply(s.at, dz))
	dense.Axpy(rhs, -1, s.gradient)
	dx = combine(s.whiten, apply(s.whiten, rhs))
	ds = combine(s.at, dx)
	for i, moved := range ds {
		dz[i] += s.dual[i] / s.slack[i] * moved
		ds[i] = -s.primal[i] - moved
	}
	return dx, ds, dz
}

// boundary returns the longest step that keeps v positive.
func boundary(v, step []float64) float64 {
	longest := math.Inf(1)
	for i, d := range step {
		if d < 0 && -v[i] > longest*d {
			longest = -v[i] / d
		}
	}
	return longest
}
