// Certipose registers scans, stitches photos and solves polynomial problems, and proves its answers optimal.
// Run "certipose --help" for the commands.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/internal/atomicfile"
)

// exitInterrupted is what shells report for a program that Ctrl-C ended.
const exitInterrupted = 130

func main() {
	os.Exit(cli.Run(interruptible(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// interruptible returns a context that the first interrupt cancels. The second one ends the program.
func interruptible() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		fmt.Fprintln(os.Stderr, "certipose: stopping with the best answer so far; interrupt again to quit at once")
		<-signals
		atomicfile.Abandon()
		os.Exit(exitInterrupted)
	}()
	return ctx
}
