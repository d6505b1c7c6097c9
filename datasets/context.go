package datasets

import (
	"context"
	"io"

	"github.com/certipose/certipose/internal/input"
)

// WithContext makes any reader of this package and its subpackages stop when ctx ends, with an error that wraps
// ctx's. Pass the result in place of r. A read that is blocked, as on a pipe, is not interrupted.
func WithContext(ctx context.Context, r io.Reader) io.Reader { return input.WithContext(ctx, r) }
