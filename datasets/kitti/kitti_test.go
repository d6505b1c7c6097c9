package kitti_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/kitti"
)

func ExampleRead() {
	file := cloudtest.Pack(binary.LittleEndian, "", []float32{12, -3, -1.5, 0.25})
	s, err := kitti.Read(bytes.NewReader(file), "000000.bin")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(s.Cloud.Points[0].Z, s.Cloud.Intensities)
	// Output: -1.5 [0.25]
}

var fiveFloats = cloudtest.Pack(binary.LittleEndian, "", slices.Repeat([]float32{12, -3, -1.5, 40, 7}, 4))

func TestWrongStrideIsRefused(t *testing.T) {
	cloudtest.RequireRefused(t, kitti.Read, fiveFloats, "Options.Format nuscenes")
	cloudtest.RequireRefused(t, kitti.Read, fiveFloats[:20], "truncated")
	s, err := kitti.ReadNuScenes(bytes.NewReader(fiveFloats), "a.pcd.bin")
	require.NoError(t, err)
	require.Equal(t, []float32{40, 40, 40, 40}, s.Cloud.Intensities)
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, kitti.Read, fiveFloats[:16], fiveFloats) }
