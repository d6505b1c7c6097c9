//go:build !amd64

package bnb

func fastestKernel() instructions { return plainGo }

func (v *view) sort(s *sorting, records []record, list []int32) { v.sortPlain(s, records, list) }

func (m *moments) addAll(sign *[3]float64, records []record, list []int32, weights []float64) {
	m.addPlain(sign, records, list, weights)
}

func (c *cone) sift(kept []int32, records []record, list []int32) int {
	return c.siftPlain(kept, records, list)
}

func (c *cone) apart(kept []int32, matches []placed, list []int32, from *placed) int {
	return c.apartPlain(kept, matches, list, from)
}

func (t *surrogates) addAll(l *linearisation, kept []int32, records []record, list []int32) int {
	return t.addPlain(l, kept, records, list)
}
