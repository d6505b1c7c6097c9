// Package layers tests the rules of docs/architecture.md.
package layers

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/certipose/certipose/"

// layers lists the folders from the top down. A package may import its own layer and those below.
var layers = [][]string{
	{"cmd", "bench", "examples"},
	{"result"},
	{"mapping", "internal/maptruth"},
	{"register", "stitch"},
	{"datasets"},
	{"certify"},
	{"wahba", "stls", "pop", "posegraph", "internal/consensus", "certify/proof"},
	{"gnc"},
	{"stride"},
	{"geometry", "quaternion"},
	{
		"internal/dense", "internal/sparse", "internal/nearest", "internal/input", "internal/atomicfile",
		"internal/memory", "internal/parallel", "internal/realdata", "internal/testfiles", "internal/layers", "internal/simd",
		"internal/numeric", "internal/lbfgs", "internal/deadline", "internal/pick",
	},
}

// layerOf returns the layer of the deepest folder that holds the package.
func layerOf(t *testing.T, path string) int {
	layer, deepest := -1, ""
	for k, folders := range layers {
		for _, folder := range folders {
			if strings.HasPrefix(path+"/", module+folder+"/") && len(folder) > len(deepest) {
				layer, deepest = k, folder
			}
		}
	}
	require.GreaterOrEqual(t, layer, 0, "%s has no layer", path)
	return layer
}

// list returns, for each package, a field of "go list" that holds import paths.
func list(t *testing.T, field, pattern string) map[string][]string {
	output, err := exec.CommandContext(t.Context(), "go", "list", "-f", "{{.ImportPath}} {{join ."+field+` " "}}`, pattern).Output()
	require.NoError(t, err)
	packages := map[string][]string{}
	for line := range strings.Lines(string(output)) {
		paths := strings.Fields(line)
		packages[paths[0]] = paths[1:]
	}
	require.NotEmpty(t, packages)
	return packages
}

func TestImportsPointDown(t *testing.T) {
	for path, imports := range list(t, "Imports", module+"...") {
		for _, imported := range imports {
			if strings.HasPrefix(imported, module) {
				require.GreaterOrEqual(t, layerOf(t, imported), layerOf(t, path), "%s imports %s", path, imported)
			}
			if strings.HasPrefix(imported, "github.com/spf13/") {
				require.True(t, strings.HasPrefix(path, module+"cmd/"), "%s imports %s", path, imported)
			}
			if strings.HasPrefix(path, module+"examples/") {
				require.NotContains(t, imported, "/internal/", path)
			}
		}
	}
}

func TestVerifyReachesNoSolver(t *testing.T) {
	allowed := []string{
		"certify/proof", "pop/polynomial", "geometry", "quaternion", "internal/memory", "internal/parallel",
	}
	for _, dependency := range list(t, "Deps", module+"certify/verify")[module+"certify/verify"] {
		if own, ok := strings.CutPrefix(dependency, module); ok {
			require.Contains(t, allowed, own)
		}
	}
}

// The checker's arithmetic is its own, so it takes none from a library either.
func TestVerifyImportsNoNumericalLibrary(t *testing.T) {
	for _, imported := range list(t, "Imports", module+"certify/verify")[module+"certify/verify"] {
		first, _, _ := strings.Cut(imported, "/")
		if strings.Contains(first, ".") && !strings.HasPrefix(imported, module) {
			require.Equal(t, "github.com/golang/geo/r3", imported)
		}
	}
}
