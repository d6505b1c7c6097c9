package pto_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/pto"
)

func TestLocateFindsThePhotosOfAProjectFromElsewhere(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(folder, "shots"), 0o700))
	for _, name := range []string{"a.jpg", "shots/a.jpg"} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), nil, 0o600))
	}
	for name, want := range map[string]string{
		`shots\a.jpg`: "shots/a.jpg", `C:\Users\me\shots\a.jpg`: "shots/a.jpg", "D:/trip/a.jpg": "a.jpg", `\\server\share\a.jpg`: "a.jpg",
		"/home/me/shots/a.jpg": "shots/a.jpg", `.\a.jpg`: "a.jpg", `shots\missing.jpg`: "shots/missing.jpg",
	} {
		require.Equal(t, filepath.Join(folder, want), pto.Locate(folder, name))
	}
	require.Equal(t, `C:\missing.jpg`, pto.Locate(folder, `C:\missing.jpg`))
}

func TestNothingIsAnErrorOrIgnored(t *testing.T) {
	_, err := pto.Read(nil, "none")
	require.Error(t, err)
	require.Error(t, pto.Write(nil, pto.Project{Images: make([]pto.Image, 1)}))
	var none *pto.Project
	none.Turn(0, 1)
	project := pto.Project{Images: make([]pto.Image, 1)}
	project.Turn(1, 1)
	require.Zero(t, project.Images[0])
}
