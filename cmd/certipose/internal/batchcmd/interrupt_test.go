package batchcmd

import (
	"context"
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/batch"
)

func TestBatchDoesNotRecordAnInterruptedJob(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	interrupted := func(context.Context, *app.App, []string) (*cobra.Command, error) {
		interrupt()
		return nil, nil
	}
	var recorded strings.Builder
	b := &batchRun{app: &app.App{Stderr: io.Discard}, executor: interrupted, results: batch.Stream(&recorded)}
	require.ErrorContains(t, b.finish(ctx, batch.Parse([]byte(`{"command": "rotation", "matches": "m.csv"}`), 1)), "interrupted")
	require.Empty(t, recorded.String())
}
