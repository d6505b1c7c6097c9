package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/stls"
)

// recheckSTLS leaves in flags the structure that the proof is for, in words.
func (a *app) recheckSTLS(ctx context.Context, path string, p *proof.Proof, flags *verifyFlags) error {
	hankel := p.Numbers["hankel"]
	blockwise := len(hankel) == 2 && hankel[1] > 1
	data, err := a.loadChannels(path, blockwise, flags.files.tableOptions())
	if err != nil {
		return err
	}
	if blockwise && float64(len(data.names)) != hankel[1] {
		return fmt.Errorf("%w: it is for %g columns, and %s has %d; --columns chooses them", verify.ErrRejected, hankel[1], data.source, len(data.names))
	}
	if flags.entries != "" {
		structure, err := a.loadStructure(flags.entries, len(data.values), &flags.files)
		if err != nil {
			return err
		}
		if !statesStructure(p, structure) {
			return fmt.Errorf("%w: it was made for another structure than that of %s", verify.ErrRejected, flags.entries)
		}
	}
	if err := verify.STLS(ctx, data.values, p); err != nil {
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
		return fmt.Sprintf("%s with %.0f block rows of %.0f channels", blockHankelKind, hankel[0], hankel[1])
	case hankel != nil:
		return fmt.Sprintf("%s with %.0f rows", hankelKind, hankel[0])
	case toeplitz != nil:
		return fmt.Sprintf("%s with %.0f rows", toeplitzKind, toeplitz[0])
	case sylvester != nil:
		return fmt.Sprintf("%s with first degree %.0f and divisor degree %.0f", sylvesterKind, sylvester[0], sylvester[1])
	case entries != "":
		return fmt.Sprintf("%s, %.0f x %.0f, as in %s", affineKind, affine[0], affine[1], entries)
	}
	return fmt.Sprintf("%s, %.0f x %.0f, as stored in the proof (--entries compares it with a file)", affineKind, affine[0], affine[1])
}
