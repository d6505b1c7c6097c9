// Package mapping builds one map from many scans, which may come in any order and need no initial poses.
//
// Build describes each scan once, registers the pairs that are likely to overlap, and joins the scans into ever larger
// pieces. It closes loops, solves and certifies the pose graph, and refines all poses together on the surfaces.
// A scan that does not fit is left out, with the reason.
//
// Optimal is not the same as right: the certificate says that no poses fit the graph's edges better, even if an edge
// is wrong. Check Result.Verdict, which looks at the finished map.
package mapping

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/internal/deadline"
	"github.com/certipose/certipose/register"
)

// Scan is one of the scans of a map.
type Scan struct {
	// Name stands for the scan in warnings. The default is "scan" and its index.
	Name string
	// Read returns the scan. It is called again whenever the scan has had to make room for others, so that not all
	// need fit in memory, and for several scans at once. If its first call fails, the scan is left out.
	Read func(context.Context) (register.Scan, error)
}

// InMemory returns scans that are at hand.
func InMemory(scans ...register.Scan) []Scan {
	all := make([]Scan, len(scans))
	for i, scan := range scans {
		all[i].Read = func(context.Context) (register.Scan, error) { return scan, nil }
	}
	return all
}

// Options tune Build. The zero value gives the defaults.
type Options struct {
	// Voxel is the size that the scans are thinned to. The default is the median of the sizes that suit each.
	// If that leaves scans out and the surfaces are rougher than a voxel, twice the size is tried too.
	Voxel float64
	// Sequence says that the scans are in time order. Each is then registered to the one before it, and a gap is
	// bridged by assuming that the sensor moved steadily.
	Sequence bool
	// Memory is about how many bytes of prepared scans are kept. Less only costs time. Default 1.2 GB.
	Memory int
	// Store, unless nil, keeps the registrations of pairs for a later run, and supplies those of an earlier one.
	Store Store

	// Method, Tolerance and KeepProof are as in certify.PoseGraphOptions.
	Method    certify.Method
	Tolerance float64
	KeepProof bool

	// Progress, if set, is told each stage and the rough share of the work, from 0 to 1, that is done.
	// It is called from one goroutine at a time.
	Progress func(stage string, share float64)
}

func (o Options) check() error {
	switch {
	case !(o.Voxel >= 0) || math.IsInf(o.Voxel, 0):
		return fmt.Errorf("the voxel size is %g; it must be finite and above zero", o.Voxel)
	case o.Memory < 0:
		return fmt.Errorf("the memory is %d bytes; it must not be negative", o.Memory)
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("the tolerance is %g; it must be above 0 and below 1", o.Tolerance)
	case o.Method != "" && o.Method != certify.Auto && o.Method != certify.SDP && o.Method != certify.None:
		return fmt.Errorf("the method is %q; for a map it must be auto, sdp or none", o.Method)
	}
	return nil
}

// Build returns the largest map that the scans make. Without Options.Sequence their order only picks its frame.
// Scans that do not fit together are no error, but it is one if fewer than two can be used.
//
// If ctx ends, Build returns the map so far, which is Unreliable. If the scans had not yet been described,
// the error is ctx's.
func Build(ctx context.Context, scans []Scan, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	options.Progress = rising(options.Progress)
	fine, tooNoisy, err := build(ctx, scans, options)
	if err != nil || !tooNoisy || options.Voxel != 0 {
		return fine, err
	}
	options.Voxel = 2 * fine.Voxel
	coarse, _, err := build(ctx, scans, options)
	best, other := fine, coarse
	if err == nil && coarse.Verdict == register.Reliable && len(coarse.Placed) > len(fine.Placed) {
		best, other = coarse, fine
	}
	best.addWork(other)
	return best, nil
}

// build works at one voxel size. It also reports whether a larger one might place more scans.
func build(ctx context.Context, scans []Scan, options Options) (_ Result, tooNoisy bool, _ error) {
	work, b, err := begin(ctx, scans, options)
	defer b.abort(nil)
	if err != nil {
		return Result{}, false, err
	}
	m := b.assemble(work)
	if ctx.Err() == nil && work.Err() != nil {
		return Result{}, false, context.Cause(work)
	}
	r, err := b.conclude(ctx, m)
	return r, len(m.scans) < len(b.scans) && m.isRough(), err
}

// assemble is the pipeline. A join that the finished map contradicts is forbidden, and the map is built anew.
// That is quick, as no pair is registered twice.
func (b *builder) assemble(ctx context.Context) *layout {
	const mostAttempts = 4
	for attempt := 1; ; attempt++ {
		pieces := b.joinPairs(ctx)
		m := b.finish(ctx, pieces.largest())
		for b.placeLeftovers(ctx, pieces, m) {
			m = b.finish(ctx, pieces.largest())
		}
		b.inspect(ctx, m)
		wrong, found := b.suspect(m)
		if !found || attempt == mostAttempts || ctx.Err() != nil {
			return m
		}
		b.refuted[wrong.pair] = append(b.refuted[wrong.pair], wrong.pose())
	}
}

// builder is what one call knows of its scans and their pairs. It numbers the scans as its library does.
type builder struct {
	*library
	// abort ends the work with an error, so that the steps need watch only their context.
	abort context.CancelCauseFunc

	// outcomes holds each registration that has been made, and refuted the poses that other scans contradict.
	outcomes map[pair]Outcome
	refuted  map[pair][]pose
	// aligned holds the last alignment of each pair, and compared the fit of a reliable registration of this run.
	aligned, compared map[pair]register.Comparison
	// doubts says of a scan why its best try failed.
	doubts map[int]doubt
	// ownError is the share that is seen through in the usual reliable pair of the first round that has any.
	ownError float64
	// backwards is the direction of the next sweep over the scans.
	backwards bool
	counts    Counts
}

// begin describes the scans, and returns the context for the rest of the work.
func begin(ctx context.Context, scans []Scan, options Options) (context.Context, *builder, error) {
	b := &builder{
		outcomes: map[pair]Outcome{}, refuted: map[pair][]pose{}, doubts: map[int]doubt{},
		aligned: map[pair]register.Comparison{}, compared: map[pair]register.Comparison{},
	}
	ctx, b.abort = context.WithCancelCause(ctx)
	if err := options.check(); err != nil {
		return ctx, b, err
	}
	if len(scans) < 2 {
		return ctx, b, fmt.Errorf("a map needs at least two scans, and has been given %d", len(scans))
	}
	var err error
	b.library, err = newLibrary(ctx, scans, options)
	return ctx, b, err
}

// failed reports whether there is an error, and if so ends the work with it.
func (b *builder) failed(err error) bool {
	if err != nil {
		b.abort(err)
	}
	return err != nil
}

// rising returns a function for any goroutine that never lets the share fall, though stages may come round again.
func rising(progress func(string, float64)) func(string, float64) {
	var mutex sync.Mutex
	highest := 0.0
	return func(stage string, share float64) {
		mutex.Lock()
		defer mutex.Unlock()
		highest = max(highest, share)
		if progress != nil {
			progress(stage, highest)
		}
	}
}

// timed returns a function that adds the time since to spent.
func timed(spent *time.Duration) (done func()) {
	start := time.Now()
	return func() { *spent += time.Since(start) }
}

var errNoRead = errors.New("it has no function Read")
