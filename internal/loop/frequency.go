package loop

import (
	"drlqr/internal/batch"
	"drlqr/internal/dense"
	"drlqr/internal/lti"
)

// Samples is a loop's answer to w at some frequencies.
type Samples struct {
	Popov batch.Matrix // C: the mean cost is ⟨C M⟩ for a spectrum M
	Input batch.Matrix // from w to [u; e[t+1]]
	Read  batch.Matrix // from w to [v; e], in detail only
	Pull  batch.Matrix // from w to half the cost's derivative by a signal added to [u; e[t+1]], in detail only
}

// Sample returns the loop's Samples at each omega.
func (l *Loop) Sample(omega []float64, detail bool) (Samples, error) {
	m := l.model
	n, p, d := m.Sizes()
	// all maps the state and the inputs to [x; w; u].
	all, b := dense.Stack(dense.Eye(n+p), l.Input), l.B
	if detail {
		all, b = dense.Beside(all, dense.Stack(dense.New(n+p, d), dense.Eye(d))), dense.Beside(b, m.Bu)
	}
	outputs := dense.Stack(all, dense.Mul(m.Weight, all))
	if detail {
		outputs = dense.Stack(outputs, dense.Beside(m.Cy, m.Dy, dense.New(m.Cy.Rows, d)))
	}
	response, err := lti.NewResponse(lti.System{A: l.A, B: b, C: outputs.SliceCols(0, n), D: outputs.SliceCols(n, outputs.Cols)})
	if err != nil {
		return Samples{}, err
	}
	size := n + p + d
	parts := response.Reduce(omega, func(_ []float64, y batch.Matrix) []batch.Matrix {
		weighted := y.Slice(size, 2*size, 0, p)
		parts := []batch.Matrix{batch.Product(y.Slice(0, size, 0, p).H(), weighted), y.Slice(n+p, size, 0, p).Clone()}
		if detail {
			parts = append(parts, y.Slice(2*size, y.Rows, 0, p).Clone(), batch.Product(y.Slice(0, size, p, p+d).H(), weighted))
		}
		return parts
	})
	s := Samples{Popov: parts[0], Input: parts[1]}
	if detail {
		s.Read, s.Pull = parts[2], parts[3]
	}
	return s, nil
}

// Shaping returns W·L₀ at each omega, whose product with its adjoint is the worst-case spectrum.
func (w *Worst) Shaping(omega []float64) (batch.Matrix, error) {
	filter, err := lti.NewResponse(w.centre.Filter)
	if err != nil {
		return batch.Matrix{}, err
	}
	if w.Cost == 0 {
		return filter.At(omega), nil
	}
	response, err := lti.NewResponse(w.psi())
	if err != nil {
		return batch.Matrix{}, err
	}
	psi := response.At(omega)
	return batch.Product(psi, batch.Product(psi.H(), filter.At(omega))), nil
}
