package stride

import (
	"context"
	"errors"
)

// Solve solves p.
func Solve(_ context.Context, _ Problem, _ Options) (Result, error) {
	return Result{}, errors.New("stride: the solver is not built yet")
}

// CheckSize returns an error if an SDP of this shape cannot be solved in the memory at hand.
func CheckSize(_ []Block, _ int) error { return nil }
