package datasets_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
)

// cancelling ends a context during the read that passes a number of bytes, and counts the reads after that.
type cancelling struct {
	r         io.Reader
	left      int
	cancel    func()
	lateReads int
}

func (c *cancelling) Read(p []byte) (int, error) {
	if c.left <= 0 {
		c.lateReads++
	}
	n, err := c.r.Read(p)
	c.left -= n
	if c.left <= 0 {
		c.cancel()
	}
	return n, err
}

func TestReadingStopsWithItsContext(t *testing.T) {
	rows := strings.Repeat("1.5 2.5 3.5\n", 400_000)
	const ply = " 1.0\nelement vertex 400000\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
	var deflated bytes.Buffer
	zipper := gzip.NewWriter(&deflated)
	_, err := io.WriteString(zipper, rows)
	require.NoError(t, err)
	require.NoError(t, zipper.Close())
	for name, text := range map[string]string{
		"a.xyz": rows, "a.ply": "ply\nformat ascii" + ply + rows, "b.ply": "ply\nformat binary_little_endian" + ply + rows,
		"a.obj": strings.Repeat("v 1 2 3\n", 400_000), "a.bin": rows, "one-read.xyz.gz": deflated.String(),
	} {
		ctx, cancel := context.WithCancel(t.Context())
		source := &cancelling{r: strings.NewReader(text), left: min(200_000, len(text)), cancel: cancel}
		_, err := datasets.ReadCloud(datasets.WithContext(ctx, source), name, datasets.CloudOptions{})
		require.ErrorIs(t, err, context.Canceled, name)
		require.Zero(t, source.lateReads, name)
	}
}
