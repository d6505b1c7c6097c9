package mapping

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/internal/pick"
	"github.com/certipose/certipose/register"
)

const (
	defaultMemory = 1_200_000_000
	// mostReaders bounds how many whole scans are in memory while they are read and thinned.
	mostReaders = 4
	// fewestVoxels is what a few descriptors cover. A scan that fills fewer cannot be told from any other.
	// Flat scans are curves, and fill far fewer.
	fewestVoxels, fewestFlatVoxels = 200, 20
	// sketchSize is enough points to tell which scans overlap by a twentieth.
	sketchSize = 400
)

// entry is what is kept of a scan for the whole run.
type entry struct {
	Scan
	index int // among the scans that were given
	// fingerprint stands for its content.
	fingerprint string
	// problem says why it cannot be used.
	problem error

	voxel float64 // the size that suits it
	flat  bool
	// sensorFound says that its sensor's place was worked out from the scan, and sensorWrong that other scans have shown
	// that place to be wrong. Its outline then has none.
	sensorFound, sensorWrong bool
	signature                *register.Signature
	voxels                   int
	sketch                   []r3.Vector
	centre                   r3.Vector
	radius                   float64 // the root mean square distance of its surface from the centre
}

// library holds the scans that can be used, and prepares them as they are needed. Unless they are a sequence, it
// numbers them by their fingerprints, so that nothing depends on their names or their order.
type library struct {
	Options
	scans, unusable []*entry
	catalogue       *register.Catalogue

	readers  chan struct{}
	raw      *cache[register.Scan]
	prepared *cache[*register.Prepared]
	outlines *cache[*register.Outline]

	spent Timings
}

func newLibrary(ctx context.Context, scans []Scan, options Options) (*library, error) {
	const perPoint, perFace = 24, 12
	memory, n := cmp.Or(options.Memory, defaultMemory), len(scans)
	l := &library{
		Options: options, readers: make(chan struct{}, mostReaders),
		// Outlines are used most often, and prepared scans are four times their size.
		raw:      newCache(n, memory/12, func(s register.Scan) int { return perPoint*cap(s.Points) + perFace*cap(s.Faces) }),
		prepared: newCache(n, memory/4, (*register.Prepared).Bytes),
		outlines: newCache(n, memory/3*2, (*register.Outline).Bytes),
	}
	defer timed(&l.spent.Describe)()
	for i, scan := range scans {
		scan.Name = cmp.Or(scan.Name, fmt.Sprint("scan ", i))
		l.scans = append(l.scans, &entry{Scan: scan, index: i})
	}
	if err := l.sift(ctx, "reading the scans", 0, 0.05, l.survey); err != nil {
		return nil, err
	}
	if !l.Sequence {
		slices.SortStableFunc(l.scans, func(a, b *entry) int { return strings.Compare(a.fingerprint, b.fingerprint) })
	}
	if l.Voxel == 0 {
		l.Voxel = median(l.scans, func(e *entry) float64 { return e.voxel })
	}
	if err := l.sift(ctx, "describing the scans", 0.05, 0.25, l.describe); err != nil {
		return nil, err
	}
	if err := l.sift(ctx, "describing the scans", 0.25, 0.25, l.oneKind()); err != nil {
		return nil, err
	}
	signatures := make([]*register.Signature, len(l.scans))
	for i, e := range l.scans {
		signatures[i] = e.signature
	}
	var err error
	l.catalogue, err = register.NewCatalogue(ctx, signatures)
	return l, err
}

// sift takes a step for each scan, and sets aside those for which it fails.
func (l *library) sift(ctx context.Context, stage string, from, to float64, step func(context.Context, *entry) error) error {
	l.each(ctx, stage, from, to, len(l.scans), func(i int) { l.scans[i].problem = step(ctx, l.scans[i]) })
	if err := ctx.Err(); err != nil {
		return err
	}
	l.scans = slices.DeleteFunc(l.scans, func(e *entry) bool {
		if e.problem != nil {
			l.unusable = append(l.unusable, e)
		}
		return e.problem != nil
	})
	if len(l.scans) >= 2 {
		return nil
	}
	first := slices.MinFunc(l.unusable, func(a, b *entry) int { return a.index - b.index })
	problem := first.problem
	if !strings.Contains(problem.Error(), first.Name) {
		problem = fmt.Errorf("%s: %w", first.Name, problem)
	}
	return fmt.Errorf("a map needs at least two scans, and %d of the %d cannot be used; %w", len(l.unusable), len(l.unusable)+len(l.scans), problem)
}

// survey reads a scan for the first time.
func (l *library) survey(ctx context.Context, e *entry) error {
	if e.Read == nil {
		return errNoRead
	}
	return l.withScan(ctx, e, func(scan register.Scan) (err error) {
		e.fingerprint = fingerprint(scan)
		if l.Voxel == 0 {
			e.voxel, err = register.ChooseVoxel(ctx, scan)
		}
		return cmp.Or(errors.Unwrap(err), err) // without the scan's number in that call
	})
}

func (l *library) describe(ctx context.Context, e *entry) error {
	prepared, err := l.prepare(ctx, e)
	if err != nil {
		return err
	}
	outline, err := l.outlines.get(e.index, func() (*register.Outline, error) { return prepared.Outline(ctx) })
	if err != nil {
		return err
	}
	points := outline.Points()
	e.sensorFound = outline.Sensor().From == register.SensorFound
	e.flat, e.voxels, e.centre = prepared.Flat(), len(points), geometry.Centroid(points)
	if e.voxels < fewestFlatVoxels || e.voxels < fewestVoxels && !e.flat {
		return fmt.Errorf("its surface fills only %d voxels of size %g: it is too small or too sparse beside the other scans", e.voxels, l.Voxel)
	}
	e.sketch = pick.Evenly(points, sketchSize)
	for _, p := range e.sketch {
		e.radius += p.Sub(e.centre).Norm2()
	}
	e.radius = math.Sqrt(e.radius / float64(len(e.sketch)))
	e.signature, err = prepared.Signature(ctx)
	return err
}

// oneKind returns a step that fails for flat scans or for the others, whichever are fewer.
func (l *library) oneKind() func(context.Context, *entry) error {
	flat := 0
	for _, e := range l.scans {
		if e.flat {
			flat++
		}
	}
	return func(_ context.Context, e *entry) error {
		switch mostlyFlat := 2*flat > len(l.scans); {
		case e.flat && !mostlyFlat:
			return errors.New("it is a flat scan, and the others are not")
		case !e.flat && mostlyFlat:
			return errors.New("the other scans are flat, and it is not")
		}
		return nil
	}
}

func (l *library) withScan(ctx context.Context, e *entry, use func(register.Scan) error) error {
	l.readers <- struct{}{}
	defer func() { <-l.readers }()
	if err := ctx.Err(); err != nil {
		return err
	}
	scan, err := l.raw.get(e.index, func() (register.Scan, error) { return e.Read(ctx) })
	if err != nil {
		return err
	}
	return use(scan)
}

func (l *library) prepare(ctx context.Context, e *entry) (*register.Prepared, error) {
	return l.prepared.get(e.index, func() (*register.Prepared, error) { return l.thin(ctx, e, false) })
}

func (l *library) thin(ctx context.Context, e *entry, noSensor bool) (prepared *register.Prepared, err error) {
	err = l.withScan(ctx, e, func(scan register.Scan) error {
		if e.signature != nil && fingerprint(scan) != e.fingerprint {
			return fmt.Errorf("%s changed while the map was being built", e.Name)
		}
		scan.NoSensor = scan.NoSensor || noSensor
		prepared, err = register.Prepare(ctx, scan, register.PrepareOptions{Voxel: l.Voxel, OnDemand: true})
		return err
	})
	return prepared, err
}

func (l *library) outline(ctx context.Context, scan int) (*register.Outline, error) {
	e := l.scans[scan]
	return l.outlines.get(e.index, func() (_ *register.Outline, err error) {
		prepared, ok := l.prepared.peek(e.index)
		if !ok || e.sensorWrong {
			if prepared, err = l.thin(ctx, e, e.sensorWrong); err != nil {
				return nil, err
			}
		}
		return prepared.Outline(ctx)
	})
}

// each runs tasks on all cores until ctx ends, and reports them as the progress between two shares.
func (l *library) each(ctx context.Context, stage string, from, to float64, tasks int, task func(i int)) {
	parallel.For(tasks, func(i int) {
		if ctx.Err() == nil {
			l.Progress(stage, from+(to-from)*float64(i)/float64(tasks))
			task(i)
		}
	})
}

// fingerprint returns a hash of all that a registration sees of a scan.
func fingerprint(scan register.Scan) string {
	const chunk, kept = 1 << 16, 10 // bytes
	hash := sha256.New()
	buffer := fmt.Appendf(nil, "%d %d %v %t", len(scan.Points), len(scan.Faces), scan.Sensor, scan.NoSensor)
	add := func(words ...uint64) {
		for _, word := range words {
			buffer = binary.LittleEndian.AppendUint64(buffer, word)
		}
		if len(buffer) >= chunk {
			hash.Write(buffer)
			buffer = buffer[:0]
		}
	}
	for _, p := range scan.Points {
		add(math.Float64bits(p.X), math.Float64bits(p.Y), math.Float64bits(p.Z))
	}
	for _, face := range scan.Faces {
		add(uint64(face[0]), uint64(face[1]), uint64(face[2]))
	}
	hash.Write(buffer)
	return hex.EncodeToString(hash.Sum(nil)[:kept])
}

// median returns the lower median of a figure. There must be items.
func median[Item any](items []Item, figure func(Item) float64) float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = figure(item)
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
