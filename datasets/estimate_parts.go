package datasets

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/posetext"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// These match the key of a label: in lower case, and without punctuation.
var (
	translationName = input.NewPattern(`^(t|p|xyz|tvecs?|trans|pos|origin|offset|shift|location|extrinsict|prsr|)$|translat|position`)
	// A translation or a position between two frames, such as "t_cam_imu".
	framedTranslation = input.NewPattern(`^[tTp]_\w+$`)
	rotationName      = input.NewPattern(`^(r|q|rot|quat|qvec|extrinsicr|xyzw|wxyz|)$|rotation|quaternion|orientation|attitude`)
	transformName     = input.NewPattern(`^(t|tr|tf|rt|a|m|mat|matrix)$|transform|extrinsic|pose`)
	// rotationVectorName is an axis times an angle in radians, as OpenCV and SciPy have it.
	rotationVectorName = input.NewPattern(`^(rvecs?|rotvec|rotationvector|rodrigues)$`)
	scaleName          = input.NewPattern(`^(s|scale|scaling|scalefactor)$`)
	// otherName is what comes with poses and may have the shape of one of their parts.
	otherName = input.NewPattern(`^([kdefh]|[kdmpr]\d+)$|cameramatrix|intrinsic|distort|proj|rect|cov|info|inertia|` +
		`rpy|euler|angle|axis|lier|vel$|^[vw]$|velocity|linear|angular|accel|gravity|bias|size|colou?r|error|resid|std|sigma`)
	// rowMajorName is what FAST-LIO calls nine numbers by rows.
	rowMajorName = input.NewPattern(`^extrinsicr$`)
)

// labelled is a value and the name that its file gives it.
type labelled[Value any] struct {
	label string
	value Value
}

// assembly makes one estimate of a file's entries.
type assembly struct {
	document posetext.Document
	options  EstimateOptions

	// Poses come before rotation matrices, and those before quaternions: that is the order in which they count.
	poses, matrices, quaternions []labelled[Estimate]
	translations                 []labelled[r3.Vector]
	// unordered is a quaternion whose order is not known, and suspect a list of three numbers that was not understood.
	unordered, suspect *posetext.Entry
	unused, warnings   []string
}

func assemble(document posetext.Document, options EstimateOptions) (Estimate, error) {
	a := &assembly{document: document, options: options}
	for _, e := range document.Entries {
		err := a.add(e)
		if err != nil && e.Label != "" && len(document.Entries) > 1 {
			err = fmt.Errorf("%s: %w", input.Quote(e.Label), err)
		}
		if err != nil {
			return Estimate{}, err
		}
	}
	estimate, err := a.combine()
	if err != nil {
		return Estimate{}, err
	}
	if len(a.unused) > 0 && !document.IsResult {
		a.warnings = append(a.warnings, "numbers that were not used: "+listNames(a.unused))
	}
	estimate.Warning = strings.Join(a.warnings, "; ")
	return estimate, nil
}

func (a *assembly) add(e posetext.Entry) error {
	key := e.Key()
	isNamed := translationName().MatchString(key) || rotationName().MatchString(key) || transformName().MatchString(key)
	isOther := otherName().MatchString(key) && !rotationVectorName().MatchString(key)
	isAlone := len(a.document.Entries) == 1 && !a.document.IsJSON
	switch {
	case e.IsMetadata():
		return nil
	case e.Stray > 0:
		a.leave(e, e.Stray == 3 && !hasWords().MatchString(e.Label))
		return nil
	case e.Err != nil && (isAlone || isNamed && !isOther):
		return e.Err
	case e.Err != nil:
		a.leave(e, false)
		return nil
	case scaleName().MatchString(key) && len(e.Table.Values) <= 3:
		if slices.ContainsFunc(e.Table.Values, func(x float64) bool { return math.Abs(x-1) > unitTolerance }) {
			return fmt.Errorf("the scale is %v, and only a rigid motion can be judged", e.Table.Values)
		}
		return nil
	case isOther && !isAlone && !a.isOnlyMatrix(e):
		a.leave(e, false)
		return nil
	case len(e.Table.Values) >= 4 && a.isOutranked(e):
		a.leave(e, isNamed && len(e.Table.Values) != 4 && len(e.Table.Values) != 9) // it may be a whole pose
		return nil
	}
	switch n := len(e.Table.Values); {
	case n == 3 && rotationVectorName().MatchString(key):
		rotation := geometry.RotationFromVector(vectorOf(e.Table))
		a.quaternions = append(a.quaternions, labelled[Estimate]{e.Label, Estimate{Pose: geometry.Pose{Rotation: rotation}}})
		_, err := geometry.NewRotation(rotation)
		return err
	case isAlone || n == 9 || n == 12 || n == 16 || (n == 4 || n == 7 || n == 8) && (isNamed || len(e.Table.Header) == 4):
		return a.addRotation(e)
	case n == 3:
		a.addVector(e)
	case key != "" && translationName().MatchString(key) && n > 1, key == "" && n > 4:
		return fmt.Errorf("it has %d numbers; %s", n, estimateShapes)
	default:
		a.leave(e, e.Table.Header != nil) // some of x, y and z
	}
	return nil
}

// isOnlyMatrix tells the one entry of a text that can be a rotation, whatever its label.
func (a *assembly) isOnlyMatrix(e posetext.Entry) bool {
	return !a.document.IsJSON && len(e.Table.Values) >= 4 && !slices.ContainsFunc(a.document.Entries, func(other posetext.Entry) bool {
		return other.Table != nil && other.Table != e.Table && len(other.Table.Values) >= 4
	})
}

// isOutranked tells an entry beside which a JSON object has one of the keys of certipose's own results. Those count.
func (a *assembly) isOutranked(e posetext.Entry) bool {
	hasOwnKey := func(e posetext.Entry) bool {
		return slices.Contains([]string{"transform", "rotation", "quaternion"}, e.Key()) && e.Table != nil && len(e.Table.Values) >= 4
	}
	return a.document.IsJSON && !hasOwnKey(e) && !translationName().MatchString(e.Key()) && slices.ContainsFunc(a.document.Entries, hasOwnKey)
}

var hasWords = input.NewPattern(`\pL{2}`)

// leave notes an entry that is not used, and whether it may be the translation.
func (a *assembly) leave(e posetext.Entry, isSuspect bool) {
	a.unused = append(a.unused, describe(e))
	if isSuspect {
		a.suspect = &e
	}
}

func describe(e posetext.Entry) string {
	if e.Label == "" && e.Table != nil {
		return input.Quote(strings.Trim(fmt.Sprint(e.Table.Values), "[]"))
	}
	return input.Quote(e.Label)
}

// vectorOf returns three numbers in the order of their names, if they have any.
func vectorOf(t *table.Table) r3.Vector {
	axes := points.Find(t.Header, "x y z")
	if axes == nil {
		axes = firstColumns(3)
	}
	return r3.Vector{X: t.Values[axes[0]], Y: t.Values[axes[1]], Z: t.Values[axes[2]]}
}

func (a *assembly) addVector(e posetext.Entry) {
	isFirst := e.Table == a.document.Entries[0].Table
	isPoseNext := len(a.document.Entries) > 1 && a.document.Entries[1].Table != nil && len(a.document.Entries[1].Table.Values) == 16
	isWhole := points.TrendOf(3, func(i int) float64 { return e.Table.Values[i] }).Whole
	switch key := e.Key(); {
	case key == "" && isFirst && isPoseNext && isWhole: // the two scans' numbers and their count, in a log of 3DMatch or Redwood
	case slices.Contains(e.Table.Header, "w"):
		a.leave(e, true)
	case translationName().MatchString(key) || framedTranslation().MatchString(e.Label) || e.Table.Header != nil && transformName().MatchString(key):
		a.translations = append(a.translations, labelled[r3.Vector]{e.Label, vectorOf(e.Table)})
	case e.BesideQuaternion:
		a.translations = append(a.translations, labelled[r3.Vector]{e.Label, vectorOf(e.Table)})
		a.warnings = append(a.warnings, describe(e)+" was taken for the translation")
	default:
		a.leave(e, true)
	}
}

// addRotation takes a matrix or a quaternion, with or without a translation.
func (a *assembly) addRotation(e posetext.Entry) error {
	options, n := a.optionsFor(e), len(e.Table.Values)
	estimate, err := options.interpret(e.Table)
	switch {
	case errors.Is(err, errNoQuaternionOrder) && n == 4:
		a.unordered = &e
		a.leave(e, false)
	case err != nil:
		return err
	case estimate.IsPose:
		a.poses = append(a.poses, labelled[Estimate]{e.Label, estimate})
	case n == 4:
		a.quaternions = append(a.quaternions, labelled[Estimate]{e.Label, estimate})
	default:
		a.matrices = append(a.matrices, labelled[Estimate]{e.Label, estimate})
	}
	if estimate.Warning != "" {
		a.warnings = append(a.warnings, estimate.Warning)
	}
	return nil
}

// optionsFor adds what an entry's label and its neighbours say of the order of its numbers.
func (a *assembly) optionsFor(e posetext.Entry) EstimateOptions {
	options, key, t := a.options, e.Key(), e.Table
	letters := strings.NewReplacer(" ", "", ",", "", "q", "").Replace(strings.ToLower(e.Label))
	has := func(name string) bool {
		return slices.ContainsFunc(a.document.Entries, func(other posetext.Entry) bool { return other.Key() == name })
	}
	switch n := len(t.Values); {
	case n == 4 && strings.Contains(letters, "xyzw"):
		options.QuaternionOrder = XYZW
	case n == 4 && (strings.Contains(letters, "wxyz") || key == "qvec"): // the last is COLMAP's
		options.QuaternionOrder = WXYZ
	case n == 4 && t.Header == nil && options.QuaternionOrder == "" && a.document.IsJSON && key == "rotation" && has("translation") && !has("scale"):
		options.QuaternionOrder = WXYZ
		a.warnings = append(a.warnings, "the quaternion was read as w, x, y, z, as nuScenes writes these keys; Options.QuaternionOrder xyzw says otherwise")
	case n == 9 && min(t.Rows, t.Columns) == 1 && options.MatrixOrder == "" && key != "" && len(a.document.Entries) > 1:
		options.MatrixOrder = ByRows
		if !rowMajorName().MatchString(key) {
			a.warnings = append(a.warnings, fmt.Sprintf("the 9 numbers of %s were read by rows, as KITTI lists them; Options.MatrixOrder columns says otherwise", describe(e)))
		}
	}
	return options
}

// Two prints of one pose agree as far as three decimals allow.
const sameAngle, sameDistance = 0.01, 0.002

// combine requires that all the rotations agree, and all the translations.
func (a *assembly) combine() (Estimate, error) {
	rotations := slices.Concat(a.poses, a.matrices, a.quaternions)
	switch {
	case len(rotations) == 0 && a.unordered != nil:
		return Estimate{}, errNoQuaternionOrder
	case len(rotations) == 0:
		return Estimate{}, fmt.Errorf("the file has no rotation: %s. Angles such as roll, pitch and yaw are not read, as their conventions differ", estimateShapes)
	}
	var translations []labelled[r3.Vector]
	for _, pose := range a.poses {
		// A result about a rotation repeats it as a transform that moves nothing.
		repeats := a.document.IsJSON && !a.document.IsPose && len(a.matrices) > 0 && pose.value.Pose.Translation == r3.Vector{}
		if !repeats {
			translations = append(translations, labelled[r3.Vector]{pose.label, pose.value.Pose.Translation})
		}
	}
	translations = append(translations, a.translations...)
	estimate := Estimate{Pose: geometry.Pose{Rotation: rotations[0].value.Pose.Rotation}, IsPose: len(translations) > 0}
	for _, other := range rotations[1:] {
		if other.value.Pose.Rotation.AngleTo(estimate.Pose.Rotation).Radians() > sameAngle {
			return Estimate{}, severalError("rotations", rotations[0].label, other.label)
		}
	}
	for _, other := range translations {
		estimate.Pose.Translation = translations[0].value
		if other.value.Distance(translations[0].value) > sameDistance*(1+other.value.Norm()) {
			return Estimate{}, severalError("translations", translations[0].label, other.label)
		}
	}
	if !estimate.IsPose && a.suspect != nil {
		return Estimate{}, fmt.Errorf("the numbers of %s were not understood: if they are the translation, call them t; if not, remove them", describe(*a.suspect))
	}
	return estimate, nil
}

func severalError(what, first, second string) error {
	if first == second {
		return fmt.Errorf("the file has several %s, and an estimate is one: keep only that", what)
	}
	return fmt.Errorf("the file has different %s, %s and %s, and an estimate is one: keep only that", what, input.Quote(first), input.Quote(second))
}
