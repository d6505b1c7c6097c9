package e57

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/quaternion"
)

// station is what the XML section says of one scan.
type station struct {
	name          string
	offset, count int64
	fields        []field
	fileFromScan  geometry.Pose

	// Places among the fields; nil for what is absent.
	position, invalid, normal, color, intensity []int
	spherical                                   bool
}

// field is one member of a record. Each has a stream of its own.
type field struct {
	name string
	// bits is the width of a value, or -1 for a string.
	bits    int
	isFloat bool
	// An integer's bits are its distance from least. The value is that integer, or the float, times scale plus offset.
	least         int64
	scale, offset float64
	// low and high bound the values, as far as the file says.
	low, high float64
}

func newStation(e *element) (station, error) {
	var n numbers
	records := e.child("points")
	s := station{
		name:   e.child("name").content(),
		offset: n.integer(records.attribute("fileOffset"), -1),
		count:  n.integer(records.attribute("recordCount"), -1),
	}
	if err := s.addFields(records.child("prototype"), &n); err != nil {
		return s, err
	}
	s.findAttributes()
	s.scaleColors(e.child("colorLimits"), &n)
	err := s.setPose(e.child("pose"), &n)
	switch {
	case n.err != nil:
		return s, n.err
	case s.offset < 0 || s.count < 0:
		return s, errors.New("it does not say where its points are, or how many")
	case s.position == nil && s.count > 0:
		return s, errors.New("its points have neither Cartesian nor spherical coordinates")
	case slices.ContainsFunc(records.child("codecs").list(), isOtherCodec):
		return s, errors.New("its points are packed by a codec other than the standard's bitPackCodec")
	}
	return s, err
}

func isOtherCodec(codec *element) bool { return codec.child("bitPackCodec") == nil }

// addFields lists the leaves of a prototype depth first, which is the order of their streams.
func (s *station) addFields(prototype *element, n *numbers) error {
	for _, e := range prototype.list() {
		f := field{name: e.name, scale: 1}
		switch kind := e.attribute("type"); kind {
		case "Structure", "Vector":
			if err := s.addFields(e, n); err != nil {
				return err
			}
			continue
		case "String":
			f.bits = -1
		case "Float":
			f.isFloat, f.bits, f.high = true, 64, 1
			if e.attribute("precision") == "single" {
				f.bits = 32
			}
			// Writers give the largest float where they know no bound, so only a bound that a colour could have counts.
			if high := new(numbers).real(e.attribute("maximum"), 1); high > 0 && high <= math.MaxUint16 {
				f.high = high
			}
		case "Integer", "ScaledInteger":
			f.least = n.integer(e.attribute("minimum"), math.MinInt64)
			most := n.integer(e.attribute("maximum"), math.MaxInt64)
			if most < f.least {
				return fmt.Errorf("the field %s has a maximum below its minimum", input.Quote(e.name))
			}
			f.bits = bits.Len64(uint64(most - f.least))
			f.scale, f.offset = n.real(e.attribute("scale"), 1), n.real(e.attribute("offset"), 0)
			f.low, f.high = float64(f.least)*f.scale+f.offset, float64(most)*f.scale+f.offset
		default:
			return fmt.Errorf("the field %s has the unknown type %s", input.Quote(e.name), input.Quote(kind))
		}
		s.fields = append(s.fields, f)
	}
	return nil
}

// find returns the places of numeric fields, or nil unless all are there.
func (s *station) find(names ...string) []int {
	var places []int
	for _, name := range names {
		place := slices.IndexFunc(s.fields, func(f field) bool { return f.name == name && f.bits >= 0 })
		if place < 0 {
			return nil
		}
		places = append(places, place)
	}
	return places
}

func (s *station) findAttributes() {
	s.position, s.invalid = s.find("cartesianX", "cartesianY", "cartesianZ"), s.find("cartesianInvalidState")
	if s.position == nil {
		s.position, s.invalid = s.find("sphericalRange", "sphericalAzimuth", "sphericalElevation"), s.find("sphericalInvalidState")
		s.spherical = true
	}
	s.normal = s.find("normalX", "normalY", "normalZ")
	s.color = s.find("colorRed", "colorGreen", "colorBlue")
	s.intensity = s.find("intensity")
}

// scaleColors makes each channel decode to a value from 0 to 255.
func (s *station) scaleColors(limits *element, n *numbers) {
	for _, place := range s.color {
		f := &s.fields[place]
		low, high := n.value(limits.child(f.name+"Minimum")), n.value(limits.child(f.name+"Maximum"))
		if high <= low {
			low, high = f.low, f.high
		}
		if high > low {
			factor := math.MaxUint8 / (high - low)
			f.scale, f.offset = f.scale*factor, (f.offset-low)*factor
		}
	}
}

func (s *station) setPose(pose *element, n *numbers) error {
	s.fileFromScan = geometry.IdentityPose()
	t := pose.child("translation")
	s.fileFromScan.Translation = r3.Vector{X: n.value(t.child("x")), Y: n.value(t.child("y")), Z: n.value(t.child("z"))}
	r := pose.child("rotation")
	q := quaternion.Quaternion{X: n.value(r.child("x")), Y: n.value(r.child("y")), Z: n.value(r.child("z")), W: n.value(r.child("w"))}
	if q == (quaternion.Quaternion{}) { // absent, or left unset by the writer
		return nil
	}
	// A unit quaternion that was rounded to two decimals is within this of length 1.
	const rounding = 0.01
	if !(math.Abs(q.Norm()-1) <= rounding) {
		return fmt.Errorf("the quaternion of its pose has length %g, not 1", q.Norm())
	}
	s.fileFromScan.Rotation = geometry.RotationFromQuaternion(q.Normalized())
	return nil
}

func (s *station) isPosed() bool { return s.fileFromScan != geometry.IdentityPose() }

// isFromScanner tells whether the points show that their frame is a scanner's: they are angles, or lie on a grid of beams.
func (s *station) isFromScanner() bool {
	return s.find("sphericalRange") != nil || s.find("rowIndex") != nil || s.find("columnIndex") != nil
}
