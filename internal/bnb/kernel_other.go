package bnb

// sortSlack entries past the end of a sorting's slices may be overwritten.
const sortSlack = 8

func (v *view) sort(s *sorting, records []record, list []int32) { v.sortPlain(s, records, list) }

func (m *moments) addAll(sign *[3]float64, records []record, list []int32, weights []float64) {
	m.addPlain(sign, records, list, weights)
}
