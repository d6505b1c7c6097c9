package search

import (
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/twist"
)

// Polish returns the pose that ICP reaches from one start, as Search.Try does, on the caller's goroutine.
func Polish(source, target *shape.Shape, free twist.Freedom, start geometry.Pose) geometry.Pose {
	p := polisher{source: source, target: target, free: free}
	return p.polish(p.polish(start, approach), settle)
}
