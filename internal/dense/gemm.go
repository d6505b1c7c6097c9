package dense

// Transpose says whether an operand is used as it is or transposed.
type Transpose bool

// The two ways to use an operand.
const (
	NoTrans Transpose = false
	Trans   Transpose = true
)

func (m *matrix[T]) shape(t Transpose) (rows, cols int) {
	if t {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

// operands describe c = alpha·op(a)·op(b) + beta·c.
type operands[T float] struct {
	ta, tb      Transpose
	lower       bool // only entries (i, j) of c with j ≤ i
	alpha, beta T
	a, b, c     matrix[T]
}

// depth checks the shapes and returns the length of the sums.
func (o *operands[T]) depth() int {
	rows, depth := o.a.shape(o.ta)
	inner, cols := o.b.shape(o.tb)
	mustFit(rows == o.c.Rows && cols == o.c.Cols && depth == inner && o.a.valid() && o.b.valid() && o.c.valid(), "Gemm")
	return depth
}

// Gemm sets c = alpha·op(a)·op(b) + beta·c. With beta zero, c is not read.
func Gemm(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	multiply(operands[float64]{ta: ta, tb: tb, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// GemmLower is Gemm for the lower triangle of a square c alone, at half the cost.
func GemmLower(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	mustFit(c.square(), "GemmLower")
	multiply(operands[float64]{ta: ta, tb: tb, lower: true, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// Syrk sets the lower triangle of c to alpha·op(a)·op(a)ᵀ + beta·c. With Trans
// that sums the outer products of the rows of a.
func Syrk(t Transpose, alpha float64, a Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, a, beta, c)
}

// Syr2k sets the lower triangle of c to alpha·(op(a)·op(b)ᵀ + op(b)·op(a)ᵀ) + beta·c.
func Syr2k(t Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, b, beta, c)
	GemmLower(t, !t, alpha, b, a, 1, c)
}

// rowEnd returns how many entries of row i of c are wanted.
func (o *operands[T]) rowEnd(i int) int {
	if o.lower {
		return min(i+1, o.c.Cols)
	}
	return o.c.Cols
}

// wanted returns those of entries j0 to j1-1 of row i of c that the product sets.
func (o *operands[T]) wanted(i, j0, j1 int) []T {
	return o.c.from(i, 0)[j0:max(j0, min(j1, o.rowEnd(i)))]
}
