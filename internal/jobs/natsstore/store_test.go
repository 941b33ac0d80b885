package natsstore_test

import (
	"testing"

	"drlqr/internal/jobs"
	"drlqr/internal/jobs/natsstore"
	"drlqr/internal/jobs/storetest"
	"drlqr/internal/testkit"
	"drlqr/internal/testkit/natskit"
)

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T, maxBytes int) func() jobs.Store {
		nats := natskit.Start(t, int64(maxBytes))
		return func() jobs.Store { return testkit.Must(natsstore.Open(t.Context(), nats.URL, 1, storetest.Lease)) }
	})
}
