// Package parallel spreads independent pieces of one computation over idle cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// minWork is the number of multiply-adds below which waking another thread costs more than it saves.
const minWork = 1 << 21

// helpers counts the extra goroutines at work in the whole process.
var helpers atomic.Int32

// Pays reports whether a computation of about this many multiply-adds is worth sharing.
func Pays(work int) bool { return work >= minWork }

// Split calls do on disjoint ranges that cover [0, n), at the same time if the work pays for it.
// The result must not depend on where the ranges end. A panic in do is raised in the caller.
func Split(n, work int, do func(first, last int)) {
	if n < 2 || !Pays(work) || int(helpers.Load()) >= runtime.GOMAXPROCS(0)-1 {
		do(0, n)
		return
	}
	Both(
		func() { Split(n/2, work/2, do) },
		func() { Split(n-n/2, work/2, func(first, last int) { do(n/2+first, n/2+last) }) },
	)
}

// Both runs two functions at the same time and waits for both. A panic in either is raised in the caller.
func Both(first, second func()) {
	var done sync.WaitGroup
	var failure any
	helpers.Add(1)
	done.Go(func() {
		defer helpers.Add(-1)
		defer func() { failure = recover() }()
		second()
	})
	func() {
		defer done.Wait()
		first()
	}()
	if failure != nil {
		panic(failure)
	}
}
