package result

import (
	"errors"
	"fmt"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

// Info is what the command info prints. Its fields are those of scan.Scan.
type Info struct {
	Header
	Format    string `json:"format"`
	Points    int    `json:"points"`
	NonFinite int    `json:"non_finite"`
	// AtOrigin counts those of Points that are piled at the origin.
	AtOrigin int        `json:"at_origin"`
	Centroid [3]float64 `json:"centroid"`
	Bounds   Bounds     `json:"bounds"`
	Fields   []string   `json:"fields"`
	// Attributes are what is kept beside the position: normals, colors and intensities.
	Attributes []string `json:"attributes"`
	// NoReading counts the beams or pixels that the file marks as having none. They are not among Points.
	NoReading int `json:"no_reading,omitempty"`
	// Faces counts the triangles of a mesh.
	Faces int `json:"faces,omitempty"`
	// Sensor is where the file says that the sensor stood.
	Sensor *[3]float64 `json:"sensor,omitempty"`
	// Scans lists those of an E57 or PTX file.
	Scans []ScanInfo `json:"scans,omitempty"`
}

// ScanInfo is one scan of a file. Its fields are those of scan.Part.
type ScanInfo struct {
	Index  int         `json:"index"`
	Name   string      `json:"name,omitempty"`
	Points int         `json:"points"`
	Sensor *[3]float64 `json:"sensor,omitempty"`
}

// Bounds are two opposite corners of the box around a cloud.
type Bounds struct {
	Min [3]float64 `json:"min"`
	Max [3]float64 `json:"max"`
}

// NewInfo describes a scan that was read with datasets.CloudOptions.KeepOriginPile.
func NewInfo(s *scan.Scan) (Info, error) {
	if s == nil || len(s.Cloud.Points) == 0 {
		return Info{}, errors.New("there are no points to describe")
	}
	c := s.Cloud
	coordinates := func(v r3.Vector) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }
	low, high := geometry.Bounds(c.Points)
	centroid := geometry.Centroid(c.Points)
	r := Info{
		Header: NewHeader(), Format: s.Format, Points: len(c.Points), NonFinite: s.NonFinite, AtOrigin: s.OriginPile(),
		Centroid: coordinates(centroid), Bounds: Bounds{Min: coordinates(low), Max: coordinates(high)}, Fields: s.Fields, Attributes: []string{},
	}
	if finiteOrNil(centroid.X+centroid.Y+centroid.Z) == nil {
		return Info{}, fmt.Errorf("the coordinates, from %g to %g, are too large to average: the file is likely damaged", r.Bounds.Min, r.Bounds.Max)
	}
	place := func(v *r3.Vector) *[3]float64 {
		if v == nil {
			return nil
		}
		return new(coordinates(*v))
	}
	r.NoReading, r.Faces, r.Sensor = s.NoReading, len(s.Faces), place(s.Sensor)
	for _, part := range s.Parts {
		r.Scans = append(r.Scans, ScanInfo{Index: part.Index, Name: part.Name, Points: part.Points, Sensor: place(part.Sensor)})
	}
	if c.Normals != nil {
		r.Attributes = append(r.Attributes, "normals")
	}
	if c.Colors != nil {
		r.Attributes = append(r.Attributes, "colors")
	}
	if c.Intensities != nil {
		r.Attributes = append(r.Attributes, "intensities")
	}
	return r, nil
}

func (Info) signature() (string, []string) { return "info", []string{"format", "points"} }
