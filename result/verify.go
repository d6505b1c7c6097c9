package result

import (
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
)

// Verification is what the command verify prints for a proof that holds. It prints nothing for any other.
type Verification struct {
	Header
	Valid bool `json:"valid"`
	// Motion is nil unless the proof is about matches.
	*Motion
	Kind proof.Kind `json:"kind"`
	// Status is set for a plain SDP, and Certificate for every other kind.
	Status SDPStatus `json:"status,omitempty"`
	// Cost is nil for an infeasible SDP.
	Cost      *float64 `json:"cost"`
	Tolerance float64  `json:"tolerance"`
	// NoiseBound is set if all matches have the same, and Structure says in words what an stls proof is for.
	NoiseBound  *float64     `json:"noise_bound,omitempty"`
	Structure   string       `json:"structure,omitempty"`
	Certificate *Certificate `json:"certificate,omitempty"`
	Seconds     float64      `json:"seconds"`
}

// NewVerification takes a proof that package verify has accepted, and the certificate that it gives.
// It checks nothing itself. A nil proof or certificate gives a result that is not Valid.
func NewVerification(p *proof.Proof, c *certify.Certificate, took time.Duration) Verification {
	if p == nil || c == nil {
		return Verification{Header: NewHeader()}
	}
	return Verification{
		Header: NewHeader(), Valid: true, Kind: p.Kind, Cost: finiteOrNil(c.Cost), Tolerance: p.Tolerance,
		Certificate: NewCertificate(c), Seconds: took.Seconds(),
	}
}

// NewSDPVerification is NewVerification for the proof of a plain SDP, which gives no certificate.
func NewSDPVerification(p *proof.Proof, took time.Duration) Verification {
	if p == nil {
		return Verification{Header: NewHeader()}
	}
	r := Verification{Header: NewHeader(), Valid: true, Kind: p.Kind, Tolerance: p.Tolerance, Seconds: took.Seconds()}
	switch p.Status {
	case proof.StatusPrimalInfeasible:
		r.Status = SDPDualInfeasible
	case proof.StatusDualInfeasible:
		r.Status = SDPPrimalInfeasible
	default:
		r.Status, r.Cost = SDPSolved, finiteOrNil(0-p.Bound)
	}
	return r
}

func (Verification) signature() (string, []string) { return "verify", []string{"valid", "kind"} }
