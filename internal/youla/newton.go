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
	// left and right factor the preconditioner. right also factors T₂₁MT₂₁* for a bound.
	left, right *fft.Whitening
	y           batch.Matrix

	v, m, seen  batch.Matrix // M₀W, M, and a spectrum seen through T₂₁
	h, g, em, z batch.Matrix // EW, EWM₀, EM, and the direction in E along which γ moves
	eh, gh      batch.Matrix // EWE*/γ and EME*/γ

	gradient, step, trial, residual, search, image, scaled, half batch.Matrix // in the shape of Y
	de, x, sum, out, tall                                        batch.Matrix // in the shape of E; tall is that of T₂₁
	square                                                       batch.Matrix // d×d
	ratios                                                       []float64
}

func newNewton(grid *circle.Grid, s Samples) *newton {
	d, q, points := s.E0.Rows, s.reads(), len(grid.Omega)
	n := &newton{Adversary: NewAdversary(s, grid.Weight), grid: grid, left: fft.NewWhitening(grid, d), right: fft.NewWhitening(grid, q)}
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
	if n.ratios = make([]float64, points); present(s.T21) {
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

// minimise descends from the current point until a step gains less than accuracy and the best reply to the
// worst case gains less than gap. It returns the lower bound that shows the second.
func (n *newton) minimise(ctx context.Context, radius, accuracy, gap float64, observe func(cost, gap float64)) (lower float64, ok bool) {
	const maxSteps = 150
	search := multiplier.Search{Radius: radius, Tolerance: min(gap/n.Cost(radius)/8, 1e-3)}
	if math.Abs(n.Distance/radius-1) > search.Tolerance && !n.Against(ctx, n.y, search, n.Toward(radius)) {
		return 0, false
	}
	for step, decrease := 0, 0.0; step < maxSteps; step++ {
		n.linearise()
		cost := n.Cost(radius)
		// A step gains about the square of what the one before it did, as a share of φ.
		if decrease*decrease <= accuracy*n.Penalty/4 && (step > 0 || gap <= accuracy) {
			if lower = max(lower, n.lowerBound(ctx, radius, gap)); cost-lower <= gap {
				observe(cost, cost-lower)
				return lower, true
			}
		}
		decrease = n.solveStep(ctx, min(max(Forcing*n.Penalty/cost, 0.01), 0.1))
		if Mode&16 != 0 {
			Debug("   r=%.3g nodes %d cost %.10g gap %.1e dec %.1e acc %.1e cg %d", radius, n.grid.Size(), cost, 1-lower/cost, decrease/cost, accuracy/cost, CGs)
		}
		if observe(cost, decrease); !n.lineSearch(ctx, search, decrease) {
			break
		}
	}
	// Rounding, or the end of the context, has stopped the descent.
	if !n.Against(ctx, n.y, search, n.Point) {
		return lower, false
	}
	n.linearise()
	return max(lower, n.lowerBound(ctx, radius, n.Cost(radius))), true
}

// centred returns a gap within which Y is smooth enough to be interpolated or extrapolated. The larger the
// radius, the weaker are some directions of Y beside others, and the smaller the gap that shows them settled.
func (n *newton) centred(radius float64) float64 {
	cost := n.Cost(radius)
	return max(Centre*n.Penalty*n.Penalty/cost, 1e-6*cost)
}

// recentre readies a start that costs more than expected, as after a change of grid. Where the excess is more
// than φ, the worst case is a spike at one node, and Newton's method creeps. It is quicker to go back to the
// radius whose φ matches the excess, and climb.
func (n *newton) recentre(ctx context.Context, radius float64, expected multiplier.Point, observe func(cost, gap float64)) bool {
	excess := (n.Cost(radius) - expected.Cost(radius)) / expected.Penalty
	if !(excess > Off) {
		return true
	}
	for stage := radius / (excess / Off * 2); stage < radius; stage *= Growth {
		if !n.Against(ctx, n.y, multiplier.Search{Radius: stage, Tolerance: 1e-3}, n.Toward(stage)) {
			return false
		}
		if _, ok := n.minimise(ctx, stage, Loose*n.Penalty, n.centred(stage), observe); !ok {
			return false
		}
		n.predict(ctx, min(stage*Growth, radius))
	}
	return n.Against(ctx, n.y, multiplier.Search{Radius: radius, Tolerance: 1e-3}, n.Toward(radius))
}

var Off = 0.5

// predict moves a minimiser along its tangent to a larger radius. The path is nearly straight in 1/r.
func (n *newton) predict(ctx context.Context, radius float64) {
	const forcing = 0.03
	n.linearise()
	n.grid.Causal(n.samples.back(n.half, n.z))
	n.gradient.Add(n.Distance*n.Distance*(1-n.Distance/radius)/n.stiffness, n.half)
	n.solveStep(ctx, forcing)
	n.y.Add(1, n.step)
}

// linearise computes the gradient {E M T₂₁*}₊ and what the Hessian needs.
func (n *newton) linearise() {
	n.Spectrum(n.v, n.m)
	n.h.Copy(n.E).AddMul(1, n.E, n.U)
	n.g.Mul(n.E, n.v.H())
	n.em.Mul(n.E, n.m)
	n.z.Mul(n.x.Mul(n.h, n.U), n.v).AddMul(1, n.em, n.U)
	n.eh.MulScaled(1/n.Gamma, n.E, n.h.H())
	n.gh.MulScaled(1/n.Gamma, n.g, n.h.H())
	n.grid.Causal(n.samples.back(n.gradient, n.em))
}

var CGs, Steps, Mode int
var Forcing, Centre = 1.0, 0.005

// A preconditioner's factors need not be exact.
const roughly, wilsonSteps = 0.5, 25

// through returns T₂₁·m·T₂₁*.
func (n *newton) through(m batch.Matrix) batch.Matrix {
	if s := n.samples; present(s.T21) {
		return n.seen.Mul(n.tall.Mul(s.T21, m), s.T21.H())
	}
	return m
}

// factorHessian factors the preconditioner. The Hessian is mostly dE → (I + EWE*/γ)·dE·M + (EME*/γ)·dE·W, which
// is near (I + EWE*/γ)·dE·(M + ρW) for the ratio ρ of the traces of its two left factors.
func (n *newton) factorHessian(ctx context.Context) {
	n.gh.Traces(n.ratios)
	for k, trace := range n.eh.Traces(n.traces) {
		n.ratios[k] /= 1 + trace
	}
	n.right.Run(ctx, n.through(n.spare.Copy(n.U).AddDiag(1).ScalePoints(n.ratios).Add(1, n.m)), roughly, wilsonSteps)
	n.left.Run(ctx, n.square.Copy(n.eh).AddDiag(1).T(), roughly, wilsonSteps)
}

func (n *newton) precondition(dst, g batch.Matrix) batch.Matrix {
	left := n.left.F.T()
	n.grid.Causal(dst.Mul(n.half.Mul(left.H(), g), n.right.F.H()))
	n.grid.Causal(dst.Mul(n.half.Mul(left, dst), n.right.F))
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

// linear is a map that writes the image of x into dst, and returns dst.
type linear func(dst, x batch.Matrix) batch.Matrix

// conjugate solves A·step = −gradient by preconditioned conjugate gradients, and leaves gradient + A·step in residual.
// It stops when done says so, from the residual's preconditioned square and ⟨−gradient, step⟩, and returns the second.
func (n *newton) conjugate(ctx context.Context, a, precondition linear, done func(size, decrease float64) bool) (decrease float64) {
	const maxSteps = 200
	n.step.Zero()
	n.search.Copy(precondition(n.scaled, n.residual.Copy(n.gradient)))
	size := n.inner(n.residual, n.scaled)
	for step := 0; step < maxSteps && !done(size, decrease) && ctx.Err() == nil; step++ {
		CGs++
		length := size / n.inner(n.search, a(n.image, n.search))
		if !(length > 0 && length <= math.MaxFloat64) {
			break
		}
		decrease += length * size
		n.step.Add(-length, n.search)
		next := n.inner(n.residual.Add(-length, n.image), precondition(n.scaled, n.residual))
		n.scaled.Add(next/size, n.search)
		n.search, n.scaled, size = n.scaled, n.search, next
	}
	return decrease
}

// solveStep finds the Newton step to a relative residual of forcing, and returns the decrease that it predicts.
func (n *newton) solveStep(ctx context.Context, forcing float64) float64 {
	n.factorHessian(ctx)
	Steps++
	first := 0.0
	return n.conjugate(ctx, n.curve, n.precondition, func(size, decrease float64) bool {
		if decrease == 0 {
			first = size
		}
		return size <= forcing*forcing*first
	})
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

// lowerBound returns a cost that no Y on this grid beats against the current M, or 0 as soon as it is clear that
// none is within gap of the current cost. The best reply to M gains ⟨g, T⁻¹g⟩ on the current Y, where T·D = {D·S}₊
// for S = T₂₁MT₂₁*. For any D, with g′ = g + T·D, that gain is at most ⟨g′S⁻¹, g′⟩ − ⟨g + g′, D⟩.
func (n *newton) lowerBound(ctx context.Context, radius, gap float64) float64 {
	seen := n.through(n.m)
	n.right.Run(ctx, seen, roughly, wilsonSteps)
	inverse := n.right.Scratch().Copy(seen)
	if !inverse.Invert() {
		return 0
	}
	toeplitz := func(dst, x batch.Matrix) batch.Matrix {
		n.grid.Causal(dst.Mul(x, seen))
		return dst
	}
	whiten := func(dst, x batch.Matrix) batch.Matrix {
		n.grid.Causal(n.half.Mul(x, n.right.F.H()))
		n.grid.Causal(dst.Mul(n.half, n.right.F))
		return dst
	}
	remainder := func() float64 { return n.inner(n.half.Mul(n.residual, inverse), n.residual) }
	if n.conjugate(ctx, toeplitz, whiten, func(_, least float64) bool { return least > gap || remainder() <= least/10+gap/100 }) > gap {
		return 0
	}
	toeplitz(n.residual, n.step).Add(1, n.gradient)
	gain := remainder() - n.inner(n.gradient, n.step) - n.inner(n.residual, n.step)
	// The optimum is concave in r², so a bound for a slightly larger radius scales down.
	bound := (n.Cost(n.Distance) - gain) * min(1, math.Pow(radius/n.Distance, 2))
	if !(gain >= 0 && bound > 0) {
		return 0
	}
	return bound
}
