package operation_test

import (
	"math"
	"testing"

	"drlqr/internal/operation"
	"drlqr/internal/testkit"
)

// BenchmarkHelicopter is for profiles. The published figures come from `make bench`.
func BenchmarkHelicopter(b *testing.B) {
	radii := make([]float64, 20)
	for k := range radii {
		radii[k] = 0.1 * math.Pow(100, float64(k)/19)
	}
	for _, c := range testkit.Cases(b, "basic") {
		for kind, changes := range map[string]fields{"synthesize": {"N": 0}, "sweep": {"r": radii}, "simulate": nil} {
			if c.Name == "HE3/r1.5" {
				b.Run(kind, func(b *testing.B) {
					for task := testkit.Must(operation.Parse(kind, "", "", c.Body(changes))); b.Loop(); {
						testkit.Must(task.Run(b.Context(), operation.Env{}))
					}
				})
			}
		}
	}
}
