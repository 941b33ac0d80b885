package solver

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"drlqr/internal/fixedpoint"
	"drlqr/internal/multiplier"
	"drlqr/internal/parallel"
	"drlqr/internal/refusal"
	"drlqr/internal/tune"
	"drlqr/internal/youla"
)

const (
	gridShare = 1.0 / 40 // of the tolerance, for the grid's error
	tie       = 1e-10    // a relative difference of costs that is only rounding
)

// Footprint estimates the bytes that a design needs for a plant with n states in its closed loop: the least, and
// the most that a finer frequency grid could use on top of that.
func Footprint(n, p, d int) (least, grid int64) {
	const matrices, fixed = 260, 2 << 20 // powers of A for several loops at once, and the search's memory
	size := int64(n + d + tune.MaxAdded/4)
	least = fixed + 8*matrices*size*(size+int64(p)/2) + 8*60*int64(p*p) + 80*min(int64(n*p*p), 1<<22)
	return least, min(youla.Footprint(max(3000, 25*n), p, d), DefaultMemory)
}

// designer holds what the designs of one plant at rising radii share.
type designer struct {
	*setup
	baselines
	opts      Options
	youlaForm *youla.Form
	grid      *youla.Solver
	previous  *priced // the design at the last radius
	progress  *progress
	brief     bool // leave out the poles, the margins and the loop from w to u
}

// Synthesize returns the controller with the least worst-case cost at radius r, with its certificate.
func Synthesize(ctx context.Context, pl *Plant, r float64, opts Options) (*Design, error) {
	d, err := newDesigner(ctx, pl, opts)
	if err != nil {
		return nil, err
	}
	return d.design(ctx, r)
}

// Sweep returns a design for each radius, without poles, margins or DisturbanceFeedback. Each starts from the one for the next smaller radius.
func Sweep(ctx context.Context, pl *Plant, radii []float64, opts Options) ([]*Design, error) {
	d, err := newDesigner(ctx, pl, opts)
	if err != nil {
		return nil, err
	}
	d.brief = true
	designs := map[float64]*Design{}
	for _, r := range slices.Compact(slices.Sorted(slices.Values(radii))) {
		if designs[r], err = d.design(ctx, r); err != nil {
			return nil, err
		}
	}
	ordered := make([]*Design, len(radii))
	for i, r := range radii {
		ordered[i] = designs[r]
	}
	return ordered, nil
}

func newDesigner(ctx context.Context, pl *Plant, opts Options) (*designer, error) {
	opts.Method, opts.Tolerance = cmp.Or(opts.Method, Auto), cmp.Or(opts.Tolerance, DefaultTolerance)
	opts.GridSize, opts.Memory = cmp.Or(opts.GridSize, DefaultGridSize), cmp.Or(opts.Memory, DefaultMemory)
	d := &designer{opts: opts, progress: newProgress(opts)}
	var err error
	if d.setup, err = newSetup(ctx, pl); err != nil {
		return nil, err
	}
	if err = d.solveLQR(ctx); err != nil {
		return nil, err
	}
	if d.youlaForm, err = d.form(ctx); err != nil {
		return nil, err
	}
	d.grid = youla.NewSolver(d.youlaForm, opts.Memory)
	d.grid.Observe = func(cost, gap, gamma float64, nodes int) {
		d.progress.step(Step{Cost: cost, Gap: gap, Gamma: gamma, Nodes: nodes})
	}
	return d, nil
}

// outcome is what the stages of one design have found.
type outcome struct {
	r         float64
	optimum   youla.Optimum
	lower     float64
	published *fixedpoint.Solution
	best      *priced
	doubt     string // about best's cost
	late      bool   // the deadline passed
}

func (d *designer) design(ctx context.Context, r float64) (*Design, error) {
	// Stages that only improve the answer stop at the deadline. Those that it needs do not.
	improving, stop := ctx, func() {}
	if !d.opts.Deadline.IsZero() {
		improving, stop = context.WithDeadline(ctx, d.opts.Deadline)
	}
	defer stop()

	o := &outcome{r: r}
	if err := d.bound(ctx, improving, o); err != nil {
		return nil, err
	}
	if err := d.choose(ctx, improving, o); err != nil {
		return nil, err
	}
	o.late, d.previous = improving.Err() != nil, o.best
	return d.report(ctx, o)
}

// bound finds the optimum and the lower bound, and the baselines beside them.
func (d *designer) bound(ctx, improving context.Context, o *outcome) (err error) {
	d.progress.enter(StageOptimum)
	parallel.Both(func() {
		if o.r == 0 && len(d.opts.Omega) == 0 {
			return
		}
		// The search for a controller needs its share of the time.
		limited, stop := improving, func() {}
		if deadline := d.opts.Deadline; !deadline.IsZero() {
			limited, stop = context.WithTimeout(improving, time.Until(deadline)*2/3)
		}
		defer stop()
		o.optimum = d.grid.Solve(limited, d.positive(o.r), gridShare*d.opts.Tolerance)
	}, func() {
		if err = d.priceH2(ctx, o.r); err == nil && d.h2.worstCase > 0 {
			d.priceHinf(improving, o.r)
		}
	})
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	if o.lower = d.simpleBound(o.r); o.r > 0 && d.h2.worstCase > 0 && (o.optimum.Limit == "" || o.optimum.Lower > o.lower) {
		// A bound from γ∞ above the grid's optimum means that one of them has missed something.
		if o.lower > o.optimum.Cost*(1+2*gridShare*d.opts.Tolerance) {
			o.optimum.Limit = youla.Precision
		}
		o.lower = max(o.optimum.Lower, min(o.lower, o.optimum.Cost))
	}
	return nil
}

// choose finds the controller, and prices it for the certificate.
func (d *designer) choose(ctx, improving context.Context, o *outcome) (err error) {
	maxOrder := MaxOrder
	if d.opts.Order != nil {
		maxOrder = *d.opts.Order
	}
	if (o.r == 0 || d.h2.worstCase == 0) && d.h2.controller.Order() <= maxOrder {
		d.confirm(ctx, o, []*priced{d.h2})
		return nil
	}
	t := d.tuner(o)
	var found *tune.Candidate
	if d.opts.Method == FixedPoint {
		if found, err = d.publishedMethod(improving, t, o, maxOrder); err != nil {
			return err
		}
	} else {
		d.progress.enter(StageController)
		found = t.Search(improving, d.seeds(improving, t, o), maxOrder)
	}
	var finalists []*priced
	if found != nil {
		tuned := priced{controller: found.Controller, loop: found.Loop, nominal: found.Loop.Nominal(d.centre)}
		finalists = append(finalists, tuned.with(found.Worst, o.r))
	}
	for _, baseline := range []*priced{d.h2, d.hinf} {
		if baseline != nil && baseline.controller.Order() <= maxOrder && (d.opts.Method == Auto || finalists == nil) {
			finalists = append(finalists, baseline)
		}
	}
	d.confirm(ctx, o, finalists)
	if err := ctx.Err(); err != nil || o.best != nil {
		return err
	}
	if improving.Err() != nil {
		return context.DeadlineExceeded
	}
	return refusal.New("no_stabilising_controller", "order", "no stabilising controller with at most %d states was found. One with %d states exists: raise order, or leave it out", maxOrder, d.h2.controller.Order())
}

// confirm takes the cheapest finalist whose cost a second method confirms, or else the cheapest, with a doubt.
func (d *designer) confirm(ctx context.Context, o *outcome, finalists []*priced) {
	slices.SortStableFunc(finalists, func(a, b *priced) int {
		if math.Abs(a.worstCase-b.worstCase) <= tie*b.worstCase {
			return 0
		}
		return cmp.Compare(a.worstCase, b.worstCase)
	})
	for _, c := range finalists {
		doubt := d.doubt(ctx, c, o.r)
		if o.best == nil || doubt == "" {
			o.best, o.doubt = c, doubt
		}
		if doubt == "" {
			return
		}
	}
}

func (d *designer) tuner(o *outcome) *tune.Tuner {
	tolerance := d.opts.Tolerance
	// Aim just inside the tolerance, but not at a bound that the optimum itself does not meet.
	goal := max(o.lower*(1+0.99*tolerance), o.optimum.Cost*(1+tolerance/2))
	if d.opts.Order != nil {
		goal = max(o.lower, o.optimum.Cost) * (1 + tolerance/10)
	}
	for _, baseline := range []*priced{d.h2, d.hinf} {
		if baseline != nil && d.opts.Method == Auto {
			goal = min(goal, baseline.worstCase*(1+tie))
		}
	}
	// The slowest mode may be about a hundred times slower than in the nominal design.
	decay := 0.2 / max(d.h2.loop.Horizon(), 256)
	grid := d.grid.Grid()
	if n, p, _ := d.model.Sizes(); grid != nil && tune.Footprint(n, p, grid.Size()) > d.opts.Memory {
		grid = nil
	}
	return &tune.Tuner{
		Model: d.model, ReadsState: d.model == d.cost && d.plant.Information != Output,
		Centre: d.centre, Radius: d.positive(o.r), Goal: goal, Precision: tolerance / 10, Decay: decay, Grid: grid,
		Observe: func(cost, gamma float64, order int) {
			d.progress.step(Step{Cost: cost, Gap: cost/o.lower - 1, Gamma: gamma, Order: order})
		},
	}
}

// seeds returns the controllers that the search starts from: the baselines, the design at the last radius, and a
// central H∞ controller. For a small radius the best one is at half the optimum's γ, and in general about halfway from γ∞.
func (d *designer) seeds(ctx context.Context, t *tune.Tuner, o *outcome) []*tune.Candidate {
	var seeds []*tune.Candidate
	for _, baseline := range []*priced{d.h2, d.hinf} {
		if baseline != nil {
			seeds = append(seeds, &tune.Candidate{Controller: baseline.controller, Worst: baseline.worst})
		}
	}
	guess := o.optimum.Point
	if guess.Gamma == 0 && d.hinf != nil {
		guess = d.hinf.worst.Point
	}
	if o.r > 0 && guess.Gamma > 0 && d.hinf != nil {
		if k, err := d.classic(d.model).Central(ctx, (max(guess.Gamma, d.level.High)+d.level.High)/2); err == nil {
			seeds = append(seeds, t.Price(ctx, k.Balanced(), guess))
		}
	}
	if d.previous != nil {
		seeds = append(seeds, t.Price(ctx, d.previous.controller, guess))
	}
	if d.plant.Information != Output && d.h2.controller.Order() > 0 {
		if k, err := d.classic(d.cost).Central(ctx, math.Inf(1)); err == nil {
			seeds = append(seeds, t.Price(ctx, k, multiplier.Point{}))
		}
	}
	return seeds
}
