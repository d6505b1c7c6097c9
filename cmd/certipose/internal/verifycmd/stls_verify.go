package verifycmd

import (
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/stlscmd"
)

// recheckSTLS leaves in flags the structure that the proof is for, in words.
func recheckSTLS(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error) {
	stated, err := p.Structure()
	if err != nil {
		return certify.Verified{}, fmt.Errorf("%w: %w", verify.ErrRejected, err)
	}
	blockwise := stated.Name == proof.HankelSection && stated.Shape[1] > 1
	data, err := stlscmd.LoadChannels(a, path, blockwise, flags.files.TableOptions())
	if err != nil {
		return certify.Verified{}, err
	}
	if blockwise && len(data.Names) != stated.Shape[1] {
		return certify.Verified{}, fmt.Errorf("%w: it is for %d columns, and %s has %d; --columns chooses them",
			verify.ErrRejected, stated.Shape[1], data.Source, len(data.Names))
	}
	if err := compareStructure(a, stated, len(data.Values), flags); err != nil {
		return certify.Verified{}, err
	}
	flags.structure = describeStructure(stated, flags.entries)
	return certify.VerifySTLS(ctx, data.Values, p, flags.terms)
}

// compareStructure compares the proof's structure with that of --entries, if that is given.
func compareStructure(a *app.App, stated proof.Structure, parameters int, flags *verifyFlags) error {
	if flags.entries == "" {
		return nil
	}
	structure, err := stlscmd.LoadStructure(a, flags.entries, parameters, &flags.files)
	if err != nil {
		return err
	}
	wanted, err := certify.StateStructure(structure)
	if err != nil {
		return err
	}
	if wanted.Name != stated.Name || !slices.Equal(wanted.Shape, stated.Shape) || !slices.Equal(wanted.Entries, stated.Entries) {
		return fmt.Errorf("%w: it was made for another structure than that of %s", verify.ErrRejected, flags.entries)
	}
	return nil
}

// describeStructure takes the proof's structure, and the file that its entries were compared with.
func describeStructure(s proof.Structure, entries string) string {
	switch {
	case s.Name == proof.HankelSection && s.Shape[1] > 1:
		return fmt.Sprintf("%s with %d block rows of %d channels", stlscmd.BlockHankelKind, s.Shape[0], s.Shape[1])
	case s.Name == proof.HankelSection:
		return fmt.Sprintf("%s with %d rows", stlscmd.HankelKind, s.Shape[0])
	case s.Name == proof.ToeplitzSection:
		return fmt.Sprintf("%s with %d rows", stlscmd.ToeplitzKind, s.Shape[0])
	case s.Name == proof.SylvesterSection:
		return fmt.Sprintf("%s with first degree %d and divisor degree %d", stlscmd.SylvesterKind, s.Shape[0], s.Shape[1])
	case entries != "":
		return fmt.Sprintf("%s, %d x %d, as in %s", stlscmd.AffineKind, s.Shape[0], s.Shape[1], entries)
	}
	return fmt.Sprintf("%s, %d x %d, as stored in the proof (--entries compares it with a file)", stlscmd.AffineKind, s.Shape[0], s.Shape[1])
}
