package operation_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"drlqr/internal/operation"
	"drlqr/internal/refusal"
	"drlqr/internal/testkit"
)

// wild returns a small request whose matrices are sparse, repetitive and badly scaled.
func wild(rng *rand.Rand) (kind string, body []byte) {
	n, p, d, q := 1+rng.IntN(3), 1+rng.IntN(2), 1+rng.IntN(2), 1+rng.IntN(2)
	scale := func() float64 { return math.Pow(10, []float64{0, 0, 0, 0, 0, -1, 2, -6, 6, -20, 20}[rng.IntN(11)]) }
	matrix := func(rows, cols int) [][]float64 {
		m := testkit.Gaussian(rng, rows, cols, scale())
		for i := range m.Data {
			m.Data[i] = []float64{0, 0, 1, -1, m.Data[i], m.Data[i], m.Data[i]}[rng.IntN(7)]
		}
		return m.ToRows()
	}
	request := fields{"A": matrix(n, n), "Bu": matrix(n, d), "Bw": matrix(n, p), "Q": scale() * float64(rng.IntN(4)), "R": scale(), "r": scale() * float64(rng.IntN(4)), "N": 16}
	for _, option := range []fields{
		{"time": "continuous", "dt": scale()}, {"information": "state"}, {"objective": "regret"}, {"order": rng.IntN(3)},
		{"nominal": fields{"filter": fields{"A": 0.9, "B": matrix(1, p), "C": matrix(p, 1), "D": matrix(p, p)}}},
		{"information": "output", "C": matrix(q, n), "sensor_noise": scale()}, {"method": "fixed-point"},
	} {
		if rng.IntN(4) == 0 {
			maps.Copy(request, option)
		}
	}
	kind = []string{"synthesize", "synthesize", "synthesize", "evaluate", "sweep", "simulate", "finite-horizon"}[rng.IntN(7)]
	return kind, testkit.Case{Request: request}.Body(map[string]fields{
		"evaluate": {"K": matrix(d, n), "gap": true}, "sweep": {"radii": []float64{0, scale(), 1}}, "finite-horizon": {"horizon": 1 + rng.IntN(8)},
		"simulate": {"steps": 20, "trials": 3, "horizon": 3, "worst_case_of": []string{"robust", "hinf", "finite_horizon"}[rng.IntN(3)]},
	}[kind])
}

// FuzzWildPlants checks that any plant gets a result or a refusal, and that a design can be drawn and exported.
func FuzzWildPlants(f *testing.F) {
	for seed := range 150 {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed int) {
		kind, body := wild(testkit.Seeded(seed))
		task, err := operation.Parse(kind, "", "", body)
		var out operation.Output
		if err == nil {
			out, err = task.Run(t.Context(), operation.Env{Deadline: time.Now().Add(300 * time.Millisecond)})
		}
		if err == nil && kind != "finite-horizon" {
			_, err = attempt(t, "report", out.Body)
		}
		if _, refused := errors.AsType[*refusal.Error](err); err != nil && !refused && !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s %s: %v", kind, body, err)
		}
	})
}
