package verify_test

import (
	"bytes"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/internal/realdata"
)

// change alters a proof in place.
type change func(p *proof.Proof)

// altered returns a copy of the proof after the changes, as it comes back from a file with a fresh checksum.
// Claims that a file cannot hold, such as NaN, stay in memory.
func altered(t *testing.T, p *proof.Proof, changes ...change) *proof.Proof {
	t.Helper()
	clone := *p
	clone.Numbers, clone.Bytes = map[string][]float64{}, map[string][]byte{}
	for name, numbers := range p.Numbers {
		clone.Numbers[name] = slices.Clone(numbers)
	}
	for name, data := range p.Bytes {
		clone.Bytes[name] = slices.Clone(data)
	}
	for _, apply := range changes {
		apply(&clone)
	}
	var file bytes.Buffer
	if clone.Write(&file) != nil {
		return &clone
	}
	back, err := proof.Read(&file, "altered")
	require.NoError(t, err)
	return back
}

func set(name string, numbers ...float64) change {
	return func(p *proof.Proof) { p.Numbers[name] = slices.Clone(numbers) }
}

func drop(name string) change {
	return func(p *proof.Proof) { delete(p.Numbers, name) }
}

func claim(status string, cost, bound float64) change {
	return func(p *proof.Proof) { p.Status, p.Cost, p.Bound = status, cost, bound }
}

func unchanged(*proof.Proof) {}

// rejection is a change, and words of the reason for which it must be rejected.
type rejection struct {
	why     string
	changes []change
}

func because(why string, changes ...change) rejection { return rejection{why, changes} }

func requireRejections(t *testing.T, check func(*proof.Proof) error, p *proof.Proof, cases ...rejection) {
	t.Helper()
	for i, c := range cases {
		err := check(altered(t, p, c.changes...))
		require.ErrorIs(t, err, verify.ErrRejected, "case %d: %s", i, c.why)
		require.ErrorContains(t, err, c.why, "case %d", i)
	}
}

// quickOr returns how many rounds a test takes.
func quickOr(quick, long int) int {
	if realdata.IsLong() {
		return long
	}
	return quick
}

var (
	allKinds  = []proof.Kind{proof.KindTree, proof.KindRotationDual, proof.KindSTLS, proof.KindBQP, proof.KindQ4S, proof.KindPOP, proof.KindSDP}
	allScopes = []string{
		proof.ScopeRotation, proof.ScopePose, proof.ScopeYawPose, proof.ScopeSTLS, proof.ScopeBQP, proof.ScopeMaxCut, proof.ScopeQ4S,
		proof.ScopePOP, proof.ScopeSDP,
	}
	allStatuses = []string{
		proof.StatusOptimal, proof.StatusSuboptimal, proof.StatusUnknown, proof.StatusSolved, proof.StatusPrimalInfeasible, proof.StatusDualInfeasible,
	}
	numberChanges = []func(float64) float64{
		func(x float64) float64 { return x + 1e-9 },
		func(x float64) float64 { return x + 0.1 },
		func(x float64) float64 { return x + 1 },
		func(x float64) float64 { return x - 1 },
		func(x float64) float64 { return 2 * x },
		func(x float64) float64 { return x / 2 },
		func(x float64) float64 { return -x },
		func(x float64) float64 { return x * 0x1p60 },
		func(x float64) float64 { return x * 0x1p-1000 },
		func(float64) float64 { return 0 },
		func(float64) float64 { return math.MaxFloat64 },
		func(float64) float64 { return -1e150 },
		func(float64) float64 { return math.NaN() },
	}
)

// everyChange yields changes of each claim and of each section of the proof, with the name of what they change.
func everyChange(p *proof.Proof, random *rand.Rand) iter.Seq2[string, change] {
	return func(yield func(string, change) bool) {
		all := map[string][]change{"nothing": {unchanged}}
		for _, kind := range allKinds {
			all["kind"] = append(all["kind"], func(p *proof.Proof) { p.Kind = kind })
		}
		for _, scope := range allScopes {
			all["scope"] = append(all["scope"], func(p *proof.Proof) { p.Scope = scope })
		}
		for _, status := range allStatuses {
			all["status"] = append(all["status"], func(p *proof.Proof) { p.Status = status })
		}
		for _, f := range numberChanges {
			all["claims"] = append(all["claims"],
				func(p *proof.Proof) { p.Cost = f(p.Cost) },
				func(p *proof.Proof) { p.Bound = f(p.Bound) },
				func(p *proof.Proof) { p.Cost, p.Bound = f(p.Cost), f(p.Bound) },
				func(p *proof.Proof) { p.Tolerance = f(p.Tolerance) })
		}
		for _, name := range slices.Sorted(maps.Keys(p.Numbers)) {
			all[name] = numberSectionChanges(name, len(p.Numbers[name]), random)
		}
		for _, name := range slices.Sorted(maps.Keys(p.Bytes)) {
			all[name] = byteSectionChanges(name, len(p.Bytes[name]), random)
		}
		for _, name := range slices.Sorted(maps.Keys(all)) {
			for _, c := range all[name] {
				if !yield(name, c) {
					return
				}
			}
		}
	}
}

func numberSectionChanges(name string, length int, random *rand.Rand) []change {
	changes := []change{
		drop(name), set(name),
		func(p *proof.Proof) { p.Numbers[name] = append(p.Numbers[name], 1) },
		func(p *proof.Proof) { p.Numbers[name] = p.Numbers[name][:length/2] },
		func(p *proof.Proof) { slices.Reverse(p.Numbers[name]) },
	}
	for _, f := range numberChanges {
		changes = append(changes, func(p *proof.Proof) {
			for i, x := range p.Numbers[name] {
				p.Numbers[name][i] = f(x)
			}
		})
		for _, i := range random.Perm(length)[:min(length, quickOr(1, 12))] {
			changes = append(changes, func(p *proof.Proof) { p.Numbers[name][i] = f(p.Numbers[name][i]) })
		}
	}
	return changes
}

func byteSectionChanges(name string, length int, random *rand.Rand) []change {
	changes := []change{
		func(p *proof.Proof) { delete(p.Bytes, name) },
		func(p *proof.Proof) { p.Bytes[name] = p.Bytes[name][:length/2] },
		func(p *proof.Proof) { slices.Reverse(p.Bytes[name]) },
	}
	for value := range byte(17) {
		changes = append(changes, func(p *proof.Proof) { p.Bytes[name] = append(p.Bytes[name], value) })
		for _, i := range random.Perm(length)[:min(length, quickOr(1, 12))] {
			changes = append(changes, func(p *proof.Proof) { p.Bytes[name][i] = value })
		}
	}
	return changes
}

// forgeAll tells each lie together with each change, and passes the proofs that are accepted to judge, which
// fails the test if their claims are false. The proof itself must be among them.
func forgeAll(t *testing.T, check func(*proof.Proof) error, p *proof.Proof, lies []change, judge func(*proof.Proof, string)) {
	t.Helper()
	require.NoError(t, check(p))
	accepted, rejected := 0, 0
	for _, lie := range append(lies, unchanged) {
		told := altered(t, p, lie)
		for name, c := range everyChange(told, rand.New(rand.NewPCG(1, uint64(rejected)))) {
			forged := altered(t, told, c)
			if err := check(forged); err != nil {
				require.ErrorIs(t, err, verify.ErrRejected, name)
				rejected++
				continue
			}
			accepted++
			judge(forged, name)
		}
	}
	t.Logf("%s about %s: %d accepted and true, %d rejected", p.Kind, p.Scope, accepted, rejected)
}

func relativeGap(a, b float64) float64 { return math.Abs(a-b) / (1 + math.Abs(a) + math.Abs(b)) }
