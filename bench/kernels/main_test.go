package main

import (
	"bytes"
	"encoding/json"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachOperationReportsASmallResidual(t *testing.T) {
	for name := range operations {
		var out bytes.Buffer
		require.NoError(t, run([]string{"-op", name, "-n", "70", "-repeat", "2"}, &out))
		var r result
		require.NoError(t, json.Unmarshal(out.Bytes(), &r))
		require.Equal(t, name, r.Op)
		require.Positive(t, r.Residual)
		require.Less(t, r.Residual, 1e-13)
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for _, arguments := range [][]string{{"-op", "lu"}, {"-n", "0"}, {"-repeat", "0"}} {
		require.Error(t, run(arguments, io.Discard))
	}
}
