package laszip

// median predicts a step as the middle of five recent steps. A new one replaces the highest or the lowest, by turns.
type median struct {
	// sorted holds the five.
	sorted [5]int32
	// dropLowest says which end goes next.
	dropLowest bool
}

func (m *median) add(step int32) {
	v := &m.sorted
	a, b, c, d := v[0], v[1], v[2], v[3]
	if m.dropLowest {
		a, b, c, d = v[1], v[2], v[3], v[4]
		m.dropLowest = step > v[2]
	} else {
		m.dropLowest = step >= v[2]
	}
	// Insertion without branches, as steps are noisy.
	v[0], v[1], v[2], v[3], v[4] = min(a, step), max(a, min(b, step)), max(b, min(c, step)), max(c, min(d, step)), max(d, step)
}

// position decodes x, y and z, which all point formats predict alike.
type position struct {
	x, y           int32
	dx, dy, dz     integers
	stepsX, stepsY [16]median
	// heights has the last z at each distance between a return's number and its pulse's count of returns.
	heights [8]int32
}

// readXY moves x and y. The kind of return picks the history; single is 1 for a pulse with one return.
func (p *position) readXY(d *decoder, kind, single uint32) {
	stepsX, stepsY := &p.stepsX[kind], &p.stepsY[kind]
	step := stepsX.sorted[2] + p.dx.correction(d, 32, single)
	stepsX.add(step)
	p.x += step
	step = stepsY.sorted[2] + p.dy.correction(d, 32, single+min(p.dx.k&^1, 20))
	stepsY.add(step)
	p.y += step
}

// readZ returns the height of return number r of n.
func (p *position) readZ(d *decoder, r, n uint32) int32 {
	height := &p.heights[min(max(r, n)-min(r, n), 7)]
	*height += p.dz.correction(d, 32, flag(n == 1)+min((p.dx.k+p.dy.k)/2&^1, 18))
	return *height
}

func flag(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}
