package result

import (
	"math"
	"time"

	"github.com/certipose/certipose/certify"
)

// Polynomial is what the commands bqp, q4s and pop print. Its fields are those of certify.PolynomialResult.
type Polynomial struct {
	Header
	// Cost and Solution are nil if no point was found.
	Cost      *float64  `json:"cost"`
	Solution  []float64 `json:"solution"`
	Variables []string  `json:"variables,omitempty"`
	Violation float64   `json:"violation"`
	Order     int       `json:"order"`
	// UnprovedBound is the relaxation's value where no bound could be proved.
	UnprovedBound *float64     `json:"unproved_bound,omitempty"`
	Certificate   *Certificate `json:"certificate,omitempty"`
	Clock
}

// NewPolynomial takes a result of package certify, and the names of the variables if they have any.
func NewPolynomial(solved certify.PolynomialResult, variables []string, took time.Duration) Polynomial {
	return Polynomial{
		Header: NewHeader(), Cost: finiteOrNil(solved.Cost), Solution: solved.Solution, Variables: variables,
		Violation: min(solved.Violation, math.MaxFloat64), Order: solved.Order, UnprovedBound: finiteOrNil(solved.Estimate),
		Certificate: NewCertificate(solved.Certificate), Clock: newClock(took),
	}
}

func (Polynomial) signature() (string, []string) {
	return "bqp, q4s or pop", []string{"solution", "violation"}
}
