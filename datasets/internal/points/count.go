package points

// Len returns the number of points so far.
func (b *Builder) Len() int { return len(b.cloud.Points) }
