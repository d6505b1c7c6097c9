package result

import (
	"time"

	"github.com/certipose/certipose/certify"
)

// STLS is what the command stls prints. Its fields are those of stls.Solution.
type STLS struct {
	Header
	// Structure is hankel, block-hankel, toeplitz, sylvester or affine.
	Structure string    `json:"structure"`
	Cost      float64   `json:"cost"`
	Solution  []float64 `json:"solution"`
	Kernel    []float64 `json:"kernel"`
	Residual  float64   `json:"residual"`
	// Divisor is the common divisor that stls.Sylvester.Divisor finds. NewSTLS leaves it to the caller.
	Divisor     []float64    `json:"divisor,omitempty"`
	Certificate *Certificate `json:"certificate,omitempty"`
	Clock
}

// NewSTLS takes a result of certify.STLS, and the name of its structure.
func NewSTLS(fit certify.STLSResult, structure string, took time.Duration) STLS {
	return STLS{
		Header: NewHeader(), Structure: structure, Cost: fit.Cost, Solution: fit.Parameters, Kernel: fit.Kernel,
		Residual: fit.Residual, Certificate: NewCertificate(fit.Certificate), Clock: newClock(took),
	}
}

func (STLS) signature() (string, []string) { return "stls", []string{"solution", "kernel"} }
