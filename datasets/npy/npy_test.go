package npy_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/npy"
)

func file(order binary.ByteOrder, kind, fortran, shape string, values any) []byte {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", kind, fortran, shape)
	return cloudtest.Pack(order, npy.Magic+"\x01\x00"+string([]byte{byte(len(header)), 0})+header, values)
}

func Example() {
	reader, err := npy.NewReader(bytes.NewReader(file(binary.LittleEndian, "<f8", "False", "2, 3", []float64{1, 2, 3, 4, 5, 6})))
	if err == nil {
		err = reader.Each([]int{2, 0}, func(row []float64) error {
			fmt.Println(row)
			return nil
		})
	}
	fmt.Println(err)
	// Output:
	// [3 1]
	// [6 4]
	// <nil>
}

func firstColumn(data []byte) (values []float64, err error) {
	reader, err := npy.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	err = reader.Each([]int{0}, func(row []float64) error {
		values = append(values, row[0])
		return nil
	})
	return values, err
}

var files = [][]byte{
	file(binary.LittleEndian, "<f4", "False", "2,", []float32{-1, 3}),
	file(binary.BigEndian, ">i2", "False", "2, 2", []int16{-1, 2, 3, 4}),
	file(binary.BigEndian, ">f8", "True", "2, 2", []float64{-1, 3, 2, 4}),
	file(binary.LittleEndian, "|i1", "False", "1, 2, 2", []int8{-1, 2, 3, 4}),
}

func TestTypesAndOrders(t *testing.T) {
	for _, data := range files {
		values, err := firstColumn(data)
		require.NoError(t, err)
		require.Equal(t, []float64{-1, 3}, values)
		for n := range data {
			_, err := firstColumn(data[:n])
			require.Error(t, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string][2]string{
		"plain integers": {"<c16", "1,"}, "empty": {"<f8", "0, 3"}, "truncated": {"<f8", "1000000000, 3"},
		"impossible": {"<f8", "4294967296, 4294967296"},
	} {
		_, err := firstColumn(file(binary.LittleEndian, c[0], "False", c[1], []float64{1, 2}))
		require.ErrorContains(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	for _, data := range files {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if values, err := firstColumn(data); err == nil {
			require.NotEmpty(t, values)
		}
	})
}
