package certify

import (
	"context"
	"errors"

	"github.com/certipose/certipose/internal/consensus"
)

// relax bounds the cost of a rotation by the SDP, to j.searchTolerance, starting from start. If brief is set
// it gives up after a short budget of iterations.
func (j *job) relax(_ context.Context, _ consensus.Candidate, _ bool) (finding, error) {
	return finding{}, errors.New("the method sdp is not available yet")
}
