package registercmd

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/register"
)

// targets keeps the targets of earlier jobs, read and prepared, for later ones. The jobs run one at a time.
type targets struct {
	mostBytes int
	kept      []*keptTarget // the one that was used last comes last
}

// keptTarget is a file as it was read with certain flags.
type keptTarget struct {
	owner *targets
	key   string
	file  os.FileInfo
	scan  *scan.Scan
	// prepared has an entry for each voxel size that a job has asked for; the last was used last.
	prepared []*register.Prepared
}

type targetsKey struct{}

// KeepingTargets returns a context in which the runs of register share their targets, within so many bytes.
func KeepingTargets(ctx context.Context, mostBytes int) context.Context {
	return context.WithValue(ctx, targetsKey{}, &targets{mostBytes: mostBytes})
}

// targetsIn returns nil outside a batch.
func targetsIn(ctx context.Context) *targets {
	t, _ := ctx.Value(targetsKey{}).(*targets)
	return t
}

// find returns the entry for a job's target, which is empty at first, or nil if the target cannot be kept.
func (t *targets) find(job *registerJob) *keptTarget {
	path, _ := datasets.SplitName(job.clouds[1])
	if t == nil || t.mostBytes == 0 {
		return nil
	}
	file, err := os.Stat(path)
	if err != nil || !file.Mode().IsRegular() { // Reading it will say what is wrong.
		return nil
	}
	options := job.files.CloudOptions()
	options.Cache = nil
	found := &keptTarget{owner: t, key: fmt.Sprintf("%q %q %+v", job.clouds[1], job.sensors[1].text, options), file: file}
	if i := slices.IndexFunc(t.kept, func(k *keptTarget) bool { return k.key == found.key }); i >= 0 {
		// An earlier job may have written the file anew.
		if old := t.kept[i].file; os.SameFile(old, file) && old.Size() == file.Size() && old.ModTime().Equal(file.ModTime()) {
			found = t.kept[i]
		}
		t.kept = slices.Delete(t.kept, i, i+1)
	}
	t.kept = append(t.kept, found)
	return found
}

func (k *keptTarget) keep(s *scan.Scan) {
	k.scan = s
	k.owner.trim()
}

// register is register.Pair, and gives the same result. A nil target keeps nothing.
func (k *keptTarget) register(ctx context.Context, source, target register.Scan, options register.Options) (register.Result, error) {
	if k != nil && !options.Scale {
		if prepared := k.prepare(ctx, source, target, options.Voxel); prepared != nil && !prepared.Flat() {
			return prepared.Register(ctx, source, options)
		}
	}
	return register.Pair(ctx, source, target, options)
}

// prepare returns nil for any failure, which Pair will meet again and name.
func (k *keptTarget) prepare(ctx context.Context, source, target register.Scan, voxel float64) (prepared *register.Prepared) {
	var err error
	if voxel == 0 {
		if voxel, err = register.ChooseVoxel(ctx, source, target); err != nil {
			return nil
		}
	}
	if i := slices.IndexFunc(k.prepared, func(p *register.Prepared) bool { return p.Voxel() == voxel }); i >= 0 {
		prepared = k.prepared[i]
		k.prepared = slices.Delete(k.prepared, i, i+1)
	} else if prepared, err = register.Prepare(ctx, target, register.PrepareOptions{Voxel: voxel, OnDemand: true}); err != nil {
		return nil
	}
	k.prepared = append(k.prepared, prepared)
	k.owner.trim()
	return prepared
}

// trim drops what was used longest ago, until the rest fits.
func (t *targets) trim() {
	for len(t.kept) > 0 && t.bytes() > t.mostBytes {
		if oldest := t.kept[0]; len(oldest.prepared) > 1 {
			oldest.prepared = slices.Delete(oldest.prepared, 0, 1)
		} else {
			t.kept = slices.Delete(t.kept, 0, 1)
		}
	}
}

func (t *targets) bytes() (sum int) {
	const perVector, perColour, perIntensity, perFace, perEntry = 24, 3, 4, 12, 1000
	for _, k := range t.kept {
		sum += perEntry
		if k.scan != nil {
			c := &k.scan.Cloud
			sum += perVector*(cap(c.Points)+cap(c.Normals)) + perColour*cap(c.Colors) + perIntensity*cap(c.Intensities) + perFace*cap(k.scan.Faces)
		}
		for _, p := range k.prepared {
			sum += p.Bytes()
		}
	}
	return sum
}
