package app

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/datasets/kitti"
	"github.com/certipose/certipose/datasets/scan"
)

// cloudFlags are the part of FileFlags that only clouds have.
type cloudFlags struct {
	format     string
	binLayout  binLayoutFlag
	intrinsics intrinsicsFlag
	depthScale depthScaleFlag
	// cache is shared by all the clouds of a run.
	cache *datasets.Cache
}

// AddCloudFlags is for commands that read clouds. It includes the table flags.
func (f *FileFlags) AddCloudFlags(cmd *cobra.Command) {
	f.AddTableFlags(cmd)
	f.cache, f.depthScale = &datasets.Cache{}, depth.DefaultScale
	AddChoice(cmd, &f.format, "format", "the format of a cloud, if neither content nor name tells", datasets.Formats()...)
	cmd.Flags().Var(&f.binLayout, "bin-layout", "the floats of a point in a .bin file, as in 6xfloat32 or 4xfloat64 (default: from its values)")
	cmd.Flags().Var(&f.intrinsics, "intrinsics", "a depth image's focal lengths and principal point, in pixels")
	cmd.Flags().Var(&f.depthScale, "depth-scale", "how many of a depth image's units make a metre")
}

// CloudOptions returns what the flags say of clouds.
func (f *FileFlags) CloudOptions() datasets.CloudOptions {
	camera := f.intrinsics.camera
	camera.Scale = float64(f.depthScale)
	return datasets.CloudOptions{
		Format: datasets.Format(f.format), Table: f.TableOptions(), BinLayout: f.binLayout.Layout, Camera: camera, Cache: f.cache,
	}
}

// ReadCloudInput is ReadInput for a cloud's name, which may end in "#" and a part of the file.
func ReadCloudInput[Value any](a *App, name string, options datasets.CloudOptions,
	read func(io.Reader, string, datasets.CloudOptions) (Value, error),
) (Value, error) {
	var path string
	path, options.Part = datasets.SplitName(name)
	value, err := ReadInput(a, path, func(r io.Reader, name string) (Value, error) { return read(r, name, options) })
	if errors.Is(err, depth.ErrNoIntrinsics) {
		err = Usagef("%w: give them with --intrinsics FX,FY,CX,CY", err)
	}
	return value, err
}

// LoadCloud reads a cloud, and warns of the points that were dropped and of what was assumed.
func (a *App) LoadCloud(name string, f *FileFlags) (*scan.Scan, error) {
	s, err := ReadCloudInput(a, name, f.CloudOptions(), datasets.ReadCloud)
	if err != nil {
		return nil, err
	}
	if s.NonFinite > 0 {
		a.Warnf("%s: points dropped as NaN or infinite: %d", inputName(name), s.NonFinite)
	}
	if s.AtOrigin > 0 {
		a.Warnf("%s: points dropped as a pile at the origin: %d", inputName(name), s.AtOrigin)
	}
	a.WarnOf(name, s.Warnings)
	return s, nil
}

// CloudTitle returns a cloud's name without its folder. A topic's slashes stay.
func CloudTitle(name string) string {
	path, part := datasets.SplitName(name)
	if part == "" {
		return filepath.Base(path)
	}
	return filepath.Base(path) + "#" + part
}

type binLayoutFlag struct{ kitti.Layout }

func (f *binLayoutFlag) Set(text string) (err error) {
	f.Layout, err = kitti.ParseLayout(text)
	return err
}

func (*binLayoutFlag) Type() string { return "layout" }

type intrinsicsFlag struct {
	text   string
	camera depth.Camera
}

func (f *intrinsicsFlag) Set(text string) error {
	errForm := errors.New("it must be four numbers, as in 525,525,319.5,239.5")
	var camera depth.Camera
	numbers := []*float64{&camera.FX, &camera.FY, &camera.CX, &camera.CY}
	cells := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(cells) != len(numbers) {
		return errForm
	}
	for i, cell := range cells {
		var err error
		if *numbers[i], err = strconv.ParseFloat(cell, 64); err != nil {
			return errForm
		}
	}
	f.text, f.camera = text, camera
	return camera.Check()
}

func (f *intrinsicsFlag) String() string { return f.text }

func (*intrinsicsFlag) Type() string { return "FX,FY,CX,CY" }

type depthScaleFlag float64

func (f *depthScaleFlag) Set(text string) error {
	scale, err := strconv.ParseFloat(text, 64)
	if err != nil || !(scale >= 1) || math.IsInf(scale, 0) { // 0.001 is the same scale turned upside down
		return errors.New("it must be a number of at least 1, such as 1000 for millimetres")
	}
	*f = depthScaleFlag(scale)
	return nil
}

func (f *depthScaleFlag) String() string { return strconv.FormatFloat(float64(*f), 'g', -1, 64) }

func (*depthScaleFlag) Type() string { return "number" }
