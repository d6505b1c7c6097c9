package verifycmd

import (
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/stlscmd"
	"github.com/certipose/certipose/stls"
)

// recheckSTLS leaves in flags the structure that the proof is for, in words.
func recheckSTLS(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) error {
	hankel := p.Numbers["hankel"]
	blockwise := len(hankel) == 2 && hankel[1] > 1
	data, err := stlscmd.LoadChannels(a, path, blockwise, flags.files.TableOptions())
	if err != nil {
		return err
	}
	if blockwise && float64(len(data.Names)) != hankel[1] {
		return fmt.Errorf("%w: it is for %g columns, and %s has %d; --columns chooses them", verify.ErrRejected, hankel[1], data.Source, len(data.Names))
	}
	if flags.entries != "" {
		structure, err := stlscmd.LoadStructure(a, flags.entries, len(data.Values), &flags.files)
		if err != nil {
			return err
		}
		if !statesStructure(p, structure) {
			return fmt.Errorf("%w: it was made for another structure than that of %s", verify.ErrRejected, flags.entries)
		}
	}
	if err := verify.STLS(ctx, data.Values, p); err != nil {
		return err
	}
	flags.structure = describeStructure(p.Numbers, flags.entries)
	return nil
}

func statesStructure(p *proof.Proof, structure stls.Affine) bool {
	list := []float64{float64(structure.Rows), float64(structure.Cols)}
	for _, e := range structure.Entries {
		list = append(list, float64(e.Row), float64(e.Col), float64(e.Parameter), e.Coefficient)
	}
	return slices.Equal(list, p.Numbers["affine"])
}

// describeStructure takes the sections of a proof that holds, and the file that its entries were compared with.
func describeStructure(sections map[string][]float64, entries string) string {
	hankel, toeplitz, sylvester, affine := sections["hankel"], sections["toeplitz"], sections["sylvester"], sections["affine"]
	switch {
	case hankel != nil && hankel[1] > 1:
		return fmt.Sprintf("%s with %.0f block rows of %.0f channels", stlscmd.BlockHankelKind, hankel[0], hankel[1])
	case hankel != nil:
		return fmt.Sprintf("%s with %.0f rows", stlscmd.HankelKind, hankel[0])
	case toeplitz != nil:
		return fmt.Sprintf("%s with %.0f rows", stlscmd.ToeplitzKind, toeplitz[0])
	case sylvester != nil:
		return fmt.Sprintf("%s with first degree %.0f and divisor degree %.0f", stlscmd.SylvesterKind, sylvester[0], sylvester[1])
	case entries != "":
		return fmt.Sprintf("%s, %.0f x %.0f, as in %s", stlscmd.AffineKind, affine[0], affine[1], entries)
	}
	return fmt.Sprintf("%s, %.0f x %.0f, as stored in the proof (--entries compares it with a file)", stlscmd.AffineKind, affine[0], affine[1])
}
