// Package refusal describes why a request cannot be answered, in terms that its author can act on.
package refusal

import "fmt"

// Class says how far a request got before it was refused.
type Class int

const (
	// Unsolvable is a readable request that is not a solvable problem, or is past a limit.
	Unsolvable Class = iota
	// Unreadable is a body that cannot be parsed.
	Unreadable
)

// Error is a fault of the request, never of the service.
type Error struct {
	Class  Class
	Code   string // stable and machine-readable, in snake case
	Field  string // the offending field as the request spells it, such as "nominal.filter.A"; may be empty
	Detail string // the cause and the remedy
}

// New returns an Unsolvable error whose Detail is formatted as by fmt.Sprintf.
func New(code, field, format string, args ...any) *Error {
	return &Error{Code: code, Field: field, Detail: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Detail }
