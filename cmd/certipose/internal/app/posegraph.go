package app

import (
	"io"

	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/internal/input"
)

// LoadGraph reads a pose graph that can be solved.
func (a *App) LoadGraph(path string) (*g2o.File, error) {
	return ReadInput(a, path, func(r io.Reader, name string) (*g2o.File, error) {
		file, err := g2o.Read(r, name)
		if err != nil {
			return nil, err
		}
		return file, input.Named(name, file.Check())
	})
}
