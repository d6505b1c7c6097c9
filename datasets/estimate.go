package datasets

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/posetext"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/quaternion"
)

// unitTolerance is how far from 1 a quaternion's length, or from 0 0 0 1 a pose's last row, may be.
// Rounding four components to three decimals changes the length by at most 0.001.
const unitTolerance = 2e-3

// Estimate is a rotation or a pose that was made elsewhere.
type Estimate struct {
	// Pose has an exact rotation, the nearest to the numbers in the file.
	Pose geometry.Pose
	// IsPose is false if the file has a rotation alone. The translation is then zero.
	IsPose bool
	// EmptyColumn tells that the three rows of a rotation each end in an empty cell. That may be only a
	// trailing delimiter, or else a pose that has lost its translation.
	EmptyColumn bool
	// Warning says which of the file's numbers were not used, and what was assumed. It is empty if there is nothing to say.
	Warning string
}

// QuaternionOrder says where a quaternion's scalar part is.
type QuaternionOrder string

// The orders of a quaternion.
const (
	XYZW QuaternionOrder = "xyzw" // ROS, SciPy, TUM and Eigen's coeffs()
	WXYZ QuaternionOrder = "wxyz" // MATLAB, Ceres and COLMAP
)

// MatrixOrder says how a matrix's numbers are listed.
type MatrixOrder string

// The orders of a matrix.
const (
	ByRows    MatrixOrder = "rows"
	ByColumns MatrixOrder = "columns"
)

// EstimateOptions settle what an estimate's file leaves open.
type EstimateOptions struct {
	// QuaternionOrder is needed for a quaternion whose parts have no names.
	QuaternionOrder QuaternionOrder
	// MatrixOrder is needed for nine numbers in a line. ByColumns also transposes
	// a matrix, as MATLAB's rigid3d and others who multiply row vectors need.
	MatrixOrder MatrixOrder
	// Decimal is the decimal mark, '.' or ','. Zero detects it.
	Decimal byte
}

// ReadEstimate reads a rotation (a 3x3 matrix or a quaternion) or a pose (a 3x4 or 4x4 matrix, or
// a rotation and a translation). It takes tables, .npy files, JSON and YAML, the files and prints of ROS, TUM, KITTI,
// OpenCV, GTSAM, NumPy, MATLAB, Eigen, CloudCompare and 3DMatch, and the JSON results of the certipose program.
// Numbers that it does not use are named in the estimate's Warning, or are an error if they may be its translation.
//
// A matrix that was rounded to three decimals or more becomes the nearest rotation. Any other,
// such as a reflection or a scaled rotation, is an error.
func ReadEstimate(r io.Reader, name string, options EstimateOptions) (Estimate, error) {
	if !slices.Contains([]QuaternionOrder{"", XYZW, WXYZ}, options.QuaternionOrder) {
		return Estimate{}, fmt.Errorf("the quaternion order is %q; it must be xyzw or wxyz", options.QuaternionOrder)
	}
	if !slices.Contains([]MatrixOrder{"", ByRows, ByColumns}, options.MatrixOrder) {
		return Estimate{}, fmt.Errorf("the matrix order is %q; it must be rows or columns", options.MatrixOrder)
	}
	document, err := posetext.Read(r, options.Decimal)
	if err != nil {
		return Estimate{}, input.Named(name, err)
	}
	if document.RowVectors && options.MatrixOrder == "" {
		options.MatrixOrder = ByColumns
	}
	estimate, err := assemble(document, options)
	if err != nil {
		return Estimate{}, input.Named(name, err)
	}
	estimate.EmptyColumn = document.EmptyColumn && !estimate.IsPose
	return estimate, nil
}

// interpret reads a table by its shape alone.
func (o EstimateOptions) interpret(t *table.Table) (Estimate, error) {
	if t.Rows > 1 && t.Columns > 1 {
		if o.MatrixOrder == ByColumns {
			t = transpose(t)
		}
		return fromMatrix(t)
	}
	switch n := len(t.Values); n {
	case 4, 7:
		return o.fromQuaternion(t)
	case 8: // as in TUM's files
		estimate, err := o.fromQuaternion(&table.Table{Rows: 1, Columns: 7, Values: t.Values[1:]})
		estimate.Warning = "the first of the 8 numbers was taken for a time, and not used"
		return estimate, err
	case 9, 12, 16:
		return o.fromList(t.Values)
	default:
		return Estimate{}, fmt.Errorf("the file has %d numbers; %s", n, estimateShapes)
	}
}

const estimateShapes = "an estimate is a 3x3, 3x4 or 4x4 matrix, a quaternion, or a translation and a quaternion"

func transpose(t *table.Table) *table.Table {
	out := &table.Table{Rows: t.Columns, Columns: t.Rows}
	for column := range t.Columns {
		for row := range t.Rows {
			out.Values = append(out.Values, t.Row(row)[column])
		}
	}
	return out
}

// fromList reads a matrix in one line. Twelve numbers are by rows, as in KITTI's pose files,
// and sixteen if they end in 0 0 0 1 after a translation that tells the two orders apart.
func (o EstimateOptions) fromList(values []float64) (Estimate, error) {
	rows := 3 + len(values)/16
	columns := len(values) / rows
	if o.MatrixOrder == ByColumns {
		return fromMatrix(transpose(&table.Table{Rows: columns, Columns: rows, Values: values}))
	}
	if o.MatrixOrder == "" && (len(values) == 9 || len(values) == 16 && values[3] == 0 && values[7] == 0 && values[11] == 0) {
		return Estimate{}, fmt.Errorf("%d numbers in a line may list a matrix by rows or by columns: use Options.MatrixOrder rows or Options.MatrixOrder columns", len(values))
	}
	return fromMatrix(&table.Table{Rows: rows, Columns: columns, Values: values})
}

func fromMatrix(t *table.Table) (Estimate, error) {
	switch shape := [2]int{t.Rows, t.Columns}; shape {
	case [2]int{3, 3}, [2]int{3, 4}:
	case [2]int{4, 4}:
		if !isLastRow(t.Row(3)) {
			if isLastRow(transpose(t).Row(3)) {
				return Estimate{}, errors.New("the translation is in the last row: if the matrix is transposed, use Options.MatrixOrder columns")
			}
			return Estimate{}, fmt.Errorf("the last row of a 4x4 pose must be 0 0 0 1, and is %v", t.Row(3))
		}
	case [2]int{4, 3}:
		return Estimate{}, errors.New("the matrix is 4x3: if it is a transposed pose, use Options.MatrixOrder columns; " +
			"if it is a rotation above a translation, put R: and t: before them")
	default:
		if slices.Contains([]int{7, 8, 12, 16}, t.Columns) {
			return Estimate{}, fmt.Errorf("the table has %d rows that may each be a pose, and an estimate is one: keep only its row", t.Rows)
		}
		return Estimate{}, fmt.Errorf("the table is %dx%d; %s", t.Rows, t.Columns, estimateShapes)
	}
	rotation, err := geometry.NewRotation([3][3]float64{[3]float64(t.Row(0)), [3]float64(t.Row(1)), [3]float64(t.Row(2))})
	if err != nil {
		return Estimate{}, err
	}
	estimate := Estimate{Pose: geometry.Pose{Rotation: rotation}, IsPose: t.Columns == 4}
	if estimate.IsPose {
		estimate.Pose.Translation = r3.Vector{X: t.Row(0)[3], Y: t.Row(1)[3], Z: t.Row(2)[3]}
	}
	return estimate, nil
}

func isLastRow(row []float64) bool {
	// The zeros get no tolerance for rounding, which leaves them zero, but some for a numerical inverse.
	const nearlyZero = 1e-9
	return max(math.Abs(row[0]), math.Abs(row[1]), math.Abs(row[2])) <= nearlyZero && math.Abs(row[3]-1) <= unitTolerance
}

var errNoQuaternionOrder = errors.New("the quaternion's order is not stated: " +
	"use Options.QuaternionOrder xyzw (ROS, TUM, SciPy, Eigen's coeffs) or Options.QuaternionOrder wxyz (MATLAB, Ceres)")

func (o EstimateOptions) fromQuaternion(t *table.Table) (Estimate, error) {
	first := len(t.Values) - 4
	parts := points.Find(t.Header, "x y z w")
	switch {
	case parts != nil:
	case o.QuaternionOrder == XYZW:
		parts = []int{first, first + 1, first + 2, first + 3}
	case o.QuaternionOrder == WXYZ:
		parts = []int{first + 1, first + 2, first + 3, first}
	default:
		return Estimate{}, errNoQuaternionOrder
	}
	v := t.Values
	q := quaternion.Quaternion{X: v[parts[0]], Y: v[parts[1]], Z: v[parts[2]], W: v[parts[3]]}
	if !(math.Abs(q.Norm()-1) <= unitTolerance) {
		return Estimate{}, fmt.Errorf("the quaternion is not a rotation: its length is %.6g, not 1", q.Norm())
	}
	estimate := Estimate{Pose: geometry.Pose{Rotation: geometry.RotationFromQuaternion(q)}, IsPose: first > 0}
	if estimate.IsPose {
		estimate.Pose.Translation = r3.Vector{X: v[0], Y: v[1], Z: v[2]}
	}
	return estimate, nil
}
