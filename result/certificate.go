package result

import "github.com/certipose/certipose/certify"

// Certificate is the key "certificate". Its fields are those of certify.Certificate.
type Certificate struct {
	Status certify.Status `json:"status"`
	Method certify.Method `json:"method"`
	Scope  certify.Scope  `json:"scope"`
	Cost   *float64       `json:"cost"`
	// LowerBound is set for a minimum and UpperBound for a maximum. Neither is if nothing was proved.
	LowerBound *float64     `json:"lower_bound,omitempty"`
	UpperBound *float64     `json:"upper_bound,omitempty"`
	Gap        float64      `json:"gap"`
	Reason     string       `json:"reason,omitempty"`
	Stop       certify.Stop `json:"stop,omitempty"`
	Assumption string       `json:"assumption,omitempty"`
	KKT        *certify.KKT `json:"kkt,omitempty"`
	Iterations int          `json:"iterations"`
}

// NewCertificate returns nil for nil, which is what the method certify.None gives.
func NewCertificate(c *certify.Certificate) *Certificate {
	if c == nil {
		return nil
	}
	out := &Certificate{
		Status: c.Status, Method: c.Method, Scope: c.Scope, Cost: finiteOrNil(c.Cost), Gap: c.Gap,
		Reason: c.Reason, Stop: c.Stop, Assumption: c.Assumption, KKT: c.KKT, Iterations: c.Iterations,
	}
	if c.Maximise {
		out.UpperBound = finiteOrNil(c.Bound)
	} else {
		out.LowerBound = finiteOrNil(c.Bound)
	}
	return out
}
