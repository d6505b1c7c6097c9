package record

// Without removes, in place, the values at the given indices, which are in order.
func Without[Value any](values []Value, indices []int32) []Value {
	kept := values[:0]
	for i, value := range values {
		if len(indices) > 0 && int(indices[0]) == i {
			indices = indices[1:]
			continue
		}
		kept = append(kept, value)
	}
	return kept
}
