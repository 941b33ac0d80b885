package tune

import (
	"context"
	"maps"
	"slices"
)

// MaxAdded is the most states that a search adds to a seed.
const MaxAdded = 40

// pool holds the best controller of each order.
type pool map[int]*Candidate

func (p pool) offer(c *Candidate) {
	if c != nil && c.Beats(p[c.Order()]) {
		p[c.Order()] = c
	}
}

// pick returns the controller with the fewest states that meets the goal, or else the cheapest, up to an order.
func (p pool) pick(goal float64, maxOrder int) *Candidate {
	var best *Candidate
	for _, order := range slices.Sorted(maps.Keys(p)) {
		if order <= maxOrder && p[order].Beats(best) && (best == nil || best.Cost > goal) {
			best = p[order]
		}
	}
	return best
}

// Search returns the controller with the fewest states found that meets the goal, or else the cheapest found,
// with at most maxOrder states. It is nil if none stabilises. The path that the search takes does not depend on
// maxOrder, so a higher limit never gives a worse result. When the context ends, it returns the best so far.
func (t *Tuner) Search(ctx context.Context, seeds []*Candidate, maxOrder int) *Candidate {
	found := pool{}
	for _, seed := range seeds {
		found.offer(seed)
	}
	orders := slices.Sorted(maps.Keys(found))
	if len(orders) == 0 {
		return nil
	}
	start := t.Polish(ctx, found[orders[0]])
	found.offer(start)
	if start.Order() > 0 {
		t.descend(ctx, found, start, maxOrder)
	}
	if best := found.pick(t.Goal, maxOrder); start.Order() <= maxOrder && best.Cost > t.Goal {
		t.ascend(ctx, found, start, maxOrder)
	}
	return found.pick(t.Goal, maxOrder)
}

// descend takes states away while the goal is met, and on down to maxOrder if it is lower.
func (t *Tuner) descend(ctx context.Context, found pool, c *Candidate, maxOrder int) {
	// Long strides while they lose nothing, then one state at a time.
	for stride := c.Order() / 4; stride > 1 && c.Cost <= t.Goal && ctx.Err() == nil; stride = min(stride, c.Order()/4) {
		if next := t.shrink(ctx, c, c.Order()-stride, false); next != nil && next.Cost <= t.Goal {
			c = next
			found.offer(c)
		} else {
			stride /= 2
		}
	}
	for order := c.Order() - 1; order >= 0 && ctx.Err() == nil; order -= 1 + order/16 {
		best := found.pick(t.Goal, maxOrder)
		// Short of the goal, a lower order is worth a look only if the last one was the best.
		if best != nil && c.Cost > t.Goal && c != best {
			return
		}
		if next := t.shrink(ctx, c, order, best == nil && order <= maxOrder); next != nil {
			c = next
			found.offer(c)
		} else if best != nil {
			return
		}
	}
}

// ascend adds states until the goal is met, or until more of them have stopped helping.
func (t *Tuner) ascend(ctx context.Context, found pool, c *Candidate, maxOrder int) {
	const (
		patience, progress = 5, 0.85 // so many states in a row must cut the way to the goal to this share
		pairAdvantage      = 1.5     // over the best real pole, for a complex pair to be tried
	)
	var pending *Candidate // with a complex pair added, so two orders up
	mark, markOrder := c.Cost, c.Order()
	for order, last := c.Order()+1, min(maxOrder, c.Order()+MaxAdded); order <= last && ctx.Err() == nil; order++ {
		// A seed of this order may be ahead of the search.
		if seed := found[order]; seed.Beats(c) {
			found.offer(t.Polish(ctx, seed))
		}
		if t.Grid != nil && order <= markOrder+patience {
			single, double := t.additions(ctx, c)
			for _, start := range []*Candidate{pending, t.with(ctx, c, single)} {
				if best := found[order]; best == nil || best.Cost > t.Goal {
					found.offer(t.Polish(ctx, start))
				}
			}
			if pending = nil; double.gain > pairAdvantage*single.gain {
				pending = t.with(ctx, c, double)
			}
		}
		if next := found[order]; next != nil && next.Cost <= c.Cost*(1+t.Precision) {
			c = next
		}
		if c.Cost <= t.Goal {
			return
		}
		if c.Cost-t.Goal <= progress*(mark-t.Goal) {
			mark, markOrder = c.Cost, order
		}
	}
}
