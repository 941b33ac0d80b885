// Package testkit holds what the tests and benchmarks of several packages share.
package testkit

import (
	"math"
	"math/rand/v2"
	"testing"

	"drlqr/internal/dense"
)

// Seeded returns a repeatable source of random numbers.
func Seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// Gaussian returns a matrix of independent normal entries with this standard deviation.
func Gaussian(rng *rand.Rand, rows, cols int, deviation float64) *dense.Matrix {
	m := dense.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = deviation * rng.NormFloat64()
	}
	return m
}

// WithRadius returns a random square matrix with this spectral radius.
func WithRadius(rng *rand.Rand, n int, radius float64) *dense.Matrix {
	a := Gaussian(rng, n, n, 1)
	_, _, values, _ := dense.Schur(a)
	largest := 0.0
	for _, v := range values {
		largest = max(largest, math.Hypot(real(v), imag(v)))
	}
	return dense.Scale(radius/largest, a)
}

// Rows is shorthand for a matrix literal.
func Rows(rows ...[]float64) *dense.Matrix { return dense.FromRows(rows) }

// Near fails the test unless got is within a relative tolerance of want.
func Near(t testing.TB, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.12g, want %.12g within %g", name, got, want, tolerance)
	}
}

// NearMatrix fails the test unless got is within a tolerance of want, relative to want's norm.
func NearMatrix(t testing.TB, name string, got, want *dense.Matrix, tolerance float64) {
	t.Helper()
	if got.Rows != want.Rows || got.Cols != want.Cols {
		t.Fatalf("%s is %d×%d, want %d×%d", name, got.Rows, got.Cols, want.Rows, want.Cols)
	}
	if miss := dense.Sub(got, want).Norm(); !(miss <= tolerance*want.Norm()) {
		t.Errorf("%s is off by %.3g, with norm %.3g", name, miss, want.Norm())
	}
}

// Must returns value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
