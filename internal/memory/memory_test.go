package memory

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCheckObeysTheRuntimesLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(200e6))
	require.NoError(t, Check("a job", 100e6))
	require.EqualError(t, Check("a job", 3e9), "a job is too large for memory: it needs about 3.0 GB, and 200 MB is available")
}

func TestCheckRefusesMoreThanTheMachineHas(t *testing.T) {
	require.ErrorContains(t, Check("a job", 9e14), "900 TB")
}
