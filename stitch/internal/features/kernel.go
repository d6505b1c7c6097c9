package features

// vectorWidth is how many pixels the kernels take at a time.
const vectorWidth = 8

// weightedSumGo sets dst[x] to the sum over k of weights[k]·rows[k][x]. Each product
// is rounded before it is added, as in the assembly, so both give the same bits.
func weightedSumGo(dst []float32, rows [][]float32, weights []float32) {
	clear(dst)
	k := 0
	for ; k+4 <= len(weights); k += 4 {
		a, b, c, d := rows[k][:len(dst)], rows[k+1][:len(dst)], rows[k+2][:len(dst)], rows[k+3][:len(dst)]
		wa, wb, wc, wd := weights[k], weights[k+1], weights[k+2], weights[k+3]
		for x := range dst {
			dst[x] = dst[x] + float32(wa*a[x]) + float32(wb*b[x]) + float32(wc*c[x]) + float32(wd*d[x])
		}
	}
	for ; k < len(weights); k++ {
		for x, v := range rows[k][:len(dst)] {
			dst[x] += float32(weights[k] * v)
		}
	}
}

// markExtremaGo sets bit x of marks if rows[4][x+1] is above the threshold and none
// of the 27 values round it is higher, or is below minus the threshold and none is lower.
func markExtremaGo(marks []uint8, rows *neighbourhood, threshold float32) {
	clear(marks)
	for x, value := range rows[4][1:][:vectorWidth*len(marks)] {
		if value > threshold && rows.peaksAt(x, 1) || value < -threshold && rows.peaksAt(x, -1) {
			marks[x/vectorWidth] |= 1 << (x % vectorWidth)
		}
	}
}

func (n *neighbourhood) peaksAt(x int, sign float32) bool {
	peak := sign * n[4][x+1]
	for _, i := range [...]int{4, 3, 5, 1, 7, 0, 2, 6, 8} { // the likeliest to beat it first
		if row := n[i][x : x+3]; sign*row[0] > peak || sign*row[1] > peak || sign*row[2] > peak {
			return false
		}
	}
	return true
}
