package registercmd

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/register"
)

// finiteNumbers reads so many numbers between commas, or returns nil.
func finiteNumbers(text string, count int) []float64 {
	var numbers []float64
	for field := range strings.SplitSeq(text, ",") {
		number, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return nil
		}
		numbers = append(numbers, number)
	}
	if len(numbers) != count {
		return nil
	}
	return numbers
}

// sensorFlag is --source-sensor or --target-sensor.
type sensorFlag struct {
	text  string
	place *r3.Vector
	none  bool
}

func (f *sensorFlag) Set(text string) error {
	*f = sensorFlag{text: text, none: strings.EqualFold(text, "none")}
	if numbers := finiteNumbers(text, 3); numbers != nil {
		f.place = &r3.Vector{X: numbers[0], Y: numbers[1], Z: numbers[2]}
	} else if !f.none {
		return errors.New("it must be three numbers in the scan's frame, as in 0,0,1.5, or none")
	}
	return nil
}

func (f *sensorFlag) String() string { return f.text }

func (*sensorFlag) Type() string { return "X,Y,Z" }

// scanOf returns a file's scan with the sensor's place of the flag, or else with its own.
func (f *sensorFlag) scanOf(s *scan.Scan) register.Scan {
	if f.text == "" {
		return register.Scan{Points: s.Cloud.Points, Faces: s.Faces, Sensor: s.Sensor}
	}
	return register.Scan{Points: s.Cloud.Points, Faces: s.Faces, Sensor: f.place, NoSensor: f.none}
}

// limitsFlag is --guess-within.
type limitsFlag struct {
	text     string
	angle    s1.Angle
	distance float64
}

func (f *limitsFlag) Set(text string) error {
	numbers := finiteNumbers(text, 2)
	if numbers == nil || numbers[0] <= 0 || numbers[1] <= 0 {
		return errors.New("it must be an angle in degrees and a distance, both above zero, as in 5,0.5")
	}
	*f = limitsFlag{text, s1.Angle(numbers[0]) * s1.Degree, numbers[1]}
	return nil
}

func (f *limitsFlag) String() string { return f.text }

func (*limitsFlag) Type() string { return "DEGREES,DISTANCE" }
