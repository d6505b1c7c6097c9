package pick

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEvenly(t *testing.T) {
	items := []int{0, 1, 2, 3, 4, 5, 6}
	require.Equal(t, []int{0, 2, 4}, Evenly(items, 3))
	require.Equal(t, items, Evenly(items, 100))
	require.Empty(t, Evenly(items, 0))
	require.Empty(t, Evenly([]int(nil), 3))
}
