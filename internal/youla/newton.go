package youla

import (
	"context"
	"math"
	"slices"

	"drlqr/internal/batch"
	"drlqr/internal/circle"
	"drlqr/internal/fft"
	"drlqr/internal/multiplier"
)

// newton minimises the worst-case cost over Y on one grid. It allocates nothing once it is made.
type newton struct {
	*Adversary
	grid *circle.Grid
	y    batch.Matrix

	v, m, seen  batch.Matrix // M₀W, M and T₂₁ M T₂₁*
	h, g, em, z batch.Matrix // EW, EWM₀, EM, and the direction in E along which γ moves
	eh, gh      batch.Matrix // EWE*/γ and EME*/γ
	factor      *fft.Whitening

	gradient, step, trial, residual, search, image, scaled, half batch.Matrix // in the shape of Y
	de, x, sum, out, tall                                        batch.Matrix // in the shape of E; tall is that of T₂₁
	square                                                       batch.Matrix // d×d
}

func newNewton(grid *circle.Grid, s Samples) *newton {
	d, q, points := s.E0.Rows, s.reads(), len(grid.Omega)
	n := &newton{Adversary: NewAdversary(s, grid.Weight), grid: grid, factor: fft.NewWhitening(grid, q)}
	for _, m := range []*batch.Matrix{&n.y, &n.gradient, &n.step, &n.trial, &n.residual, &n.search, &n.image, &n.scaled, &n.half} {
		*m = batch.New(d, q, points)
	}
	for _, m := range []*batch.Matrix{&n.h, &n.g, &n.em, &n.z, &n.de, &n.x, &n.sum, &n.out} {
		*m = s.E0.Like()
	}
	for _, m := range []*batch.Matrix{&n.eh, &n.gh, &n.square} {
		*m = batch.New(d, d, points)
	}
	n.v, n.m = n.C.Like(), n.C.Like()
	if n.seen = n.m; present(s.T21) {
		n.seen, n.tall = batch.New(q, q, points), s.T21.Like()
	}
	return n
}

func (n *newton) inner(a, b batch.Matrix) float64 { return batch.Inner(n.grid.Weight, a, b) }

// gentle returns a radius at which the worst case of the current Y is still mild.
func (n *newton) gentle(power float64) float64 {
	n.samples.Close(n.E, n.C, n.y)
	if point, ok := n.At((1 + First) * slices.Max(n.C.Largest())); ok && First > 0 {
		return point.Distance
	}
	return 0.7 * math.Sqrt(power)
}

// start makes y the current point.
func (n *newton) start(ctx context.Context, y batch.Matrix, radius float64, guess multiplier.Point) bool {
	n.y.Copy(y)
	return n.Against(ctx, n.y, multiplier.Search{Radius: radius, Tolerance: 1e-3}, guess)
}

// minimise descends from the current point until the cost is within about accuracy of the least on this
// grid. If certify is set it goes on until a lower bound, which it returns, shows that.
func (n *newton) minimise(ctx context.Context, radius, accuracy float64, certify bool, observe func(cost, gap float64)) (lower float64, ok bool) {
	const maxSteps = 150
	search := multiplier.Search{Radius: radius, Tolerance: 1e-3}
	if certify {
		search.Tolerance = accuracy / n.Cost(radius) / 8
	}
	if math.Abs(n.Distance/radius-1) > search.Tolerance && !n.Against(ctx, n.y, search, n.Toward(radius)) {
		return 0, false
	}
	for range maxSteps {
		n.linearise(ctx)
		cost := n.Cost(radius)
		gap := n.inner(n.gradient, n.precondition(n.scaled, n.gradient))
		if certify && gap < 4*accuracy {
			lower = max(lower, n.lowerBound(radius))
			gap = cost - lower
		}
		if observe(cost, gap); gap <= accuracy {
			return lower, true
		}
		decrease := n.solveStep(ctx, min(0.2, max(math.Sqrt(gap/n.Penalty), 0.3*math.Sqrt(accuracy/gap))))
		if !n.lineSearch(ctx, search, decrease) {
			break
		}
		if !certify && decrease <= accuracy {
			return 0, true
		}
	}
	// Rounding, or the end of the context, has stopped the descent.
	if !n.Against(ctx, n.y, search, n.Point) {
		return lower, false
	}
	if certify {
		n.linearise(ctx)
		lower = max(lower, n.lowerBound(radius))
	}
	return lower, true
}

// linearise computes the gradient {E M T₂₁*}₊, what the Hessian needs, and the preconditioner.
func (n *newton) linearise(ctx context.Context) {
	const roughly, wilsonSteps = 0.3, 8
	s := n.samples
	n.Spectrum(n.v, n.m)
	n.h.Copy(n.E).AddMul(1, n.E, n.U)
	n.g.Mul(n.E, n.v.H())
	n.em.Mul(n.E, n.m)
	n.z.Mul(n.x.Mul(n.h, n.U), n.v).AddMul(1, n.em, n.U)
	n.eh.MulScaled(1/n.Gamma, n.E, n.h.H())
	n.gh.MulScaled(1/n.Gamma, n.g, n.h.H())
	n.grid.Causal(s.back(n.gradient, n.em))
	if present(s.T21) {
		n.seen.Mul(n.tall.Mul(s.T21, n.m), s.T21.H())
	}
	n.factor.Run(ctx, n.seen, roughly, wilsonSteps)
}

var CGs, Steps int

// precondition sets dst to the solution D of {D·T₂₁MT₂₁*}₊ = g: the step to the best reply, if M stood still.
func (n *newton) precondition(dst, g batch.Matrix) batch.Matrix {
	n.grid.Causal(n.half.Mul(g, n.factor.F.H()))
	n.grid.Causal(dst.Mul(n.half, n.factor.F))
	return dst
}

// curve sets dst to the Hessian times dy. With X = dE·W, each product has d rows, so none costs p³.
func (n *newton) curve(dst, dy batch.Matrix) batch.Matrix {
	n.samples.addThrough(n.de.Zero(), dy)
	n.x.Copy(n.de).AddMul(1, n.de, n.U)
	n.out.Mul(n.sum.Copy(n.x).AddMul(1, n.eh, n.x), n.v).AddMul(1, n.gh, n.x)
	n.out.AddMul(1/n.Gamma, n.square.Mul(n.E, n.x.H()), n.em).AddMul(1/n.Gamma, n.square.Mul(n.g, n.x.H()), n.h)
	n.out.Add(-n.gammaChange()/n.Gamma, n.z)
	n.grid.Causal(n.samples.back(dst, n.out))
	return dst
}

// gammaChange returns the change of γ, to first order, that keeps the distance when E changes by de.
func (n *newton) gammaChange() float64 { return n.inner(n.de, n.z) / n.stiffness }

// solveStep finds the Newton step by conjugate gradients, to a relative residual of forcing. It needs the
// preconditioned gradient in scaled, and returns the decrease that the quadratic model predicts.
func (n *newton) solveStep(ctx context.Context, forcing float64) (decrease float64) {
	const maxSteps = 200
	n.step.Zero()
	n.residual.Copy(n.gradient)
	n.search.Copy(n.scaled)
	size := n.inner(n.residual, n.scaled)
	Steps++
	for step, target := 0, size*forcing*forcing; step < maxSteps && size > target && ctx.Err() == nil; step++ {
		CGs++
		curvature := n.inner(n.search, n.curve(n.image, n.search))
		if !(curvature > 0) {
			break
		}
		length := size / curvature
		decrease += length * size
		n.step.Add(-length, n.search)
		n.precondition(n.scaled, n.residual.Add(-length, n.image))
		next := n.inner(n.residual, n.scaled)
		n.scaled.Add(next/size, n.search)
		n.search, n.scaled, size = n.scaled, n.search, next
	}
	return decrease
}

// lineSearch moves along step. If it fails, the adversary is left against a rejected point.
func (n *newton) lineSearch(ctx context.Context, search multiplier.Search, decrease float64) bool {
	const tries, sufficient, rounding = 25, 0.05, 1e-14
	from, cost := n.Point, n.Cost(search.Radius)
	n.samples.addThrough(n.de.Zero(), n.step)
	change := n.gammaChange()
	noise := rounding*cost + 2*search.Tolerance*search.Tolerance*from.Reach*search.Radius*search.Radius
	for try, length := 0, 1.0; try < tries && decrease > 0 && ctx.Err() == nil; try++ {
		guess := multiplier.Point{Gamma: max(from.Gamma+length*change, from.Gamma/2), Reach: from.Reach}
		search.Ceiling = cost - sufficient*length*decrease + noise
		if n.Against(ctx, n.trial.Copy(n.y).Add(length, n.step), search, guess) && n.Cost(search.Radius) <= search.Ceiling {
			n.y, n.trial = n.trial, n.y
			return decrease > rounding*rounding*cost
		}
		length *= 0.4
	}
	n.Point = from
	return false
}

// lowerBound returns a cost that no Y on this grid beats against the current M. The best reply to M gains
// ⟨g, T⁻¹g⟩ on the current Y, where T·D = {D·S}₊ for S = T₂₁MT₂₁*. For any D with remainder g′ = g − T·D,
// that gain is at most ⟨g + g′, D⟩ + ⟨g′S⁻¹, g′⟩, so the factor behind D need not be exact.
func (n *newton) lowerBound(radius float64) float64 {
	n.grid.Causal(n.image.Mul(n.precondition(n.step, n.gradient), n.seen))
	rest := n.residual.Copy(n.gradient).Add(-1, n.image)
	inverse := n.factor.Scratch().Copy(n.seen)
	if !inverse.Invert() {
		return 0
	}
	gain := n.inner(n.gradient, n.step) + n.inner(rest, n.step) + n.inner(n.half.Mul(rest, inverse), rest)
	// The optimum is concave in r², so a bound for a slightly larger radius scales down.
	bound := (n.Cost(n.Distance) - gain) * min(1, math.Pow(radius/n.Distance, 2))
	if !(gain >= 0 && bound > 0) {
		return 0
	}
	return bound
}
