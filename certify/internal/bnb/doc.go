// Package bnb finds and proves the global minimum of the truncated least squares cost over rotations or poses,
// by branch and bound. docs/proof-tree.md derives the bounds.
//
// The search runs in rounds. Each takes the open cells of least bound and explores them side by side, depth
// first, for a budget of work that is counted and not timed. Only between rounds does the best motion change,
// so the result is the same on any number of cores.
//
// As the boxes of a pose shrink, four tests take turns. Colouring (colouring.go) closes boxes of rotations, whatever
// the translation. The cone test (cone.go) then narrows the translation. Surrogates (surrogate.go) close the boxes
// round the optimum, and ranges (span.go and form.go) the smallest, where they are exact. A rotation needs only ranges.
//
// # Glossary
//
// The second column is the symbol or the word of docs/proof-tree.md.
//
//	frame      frame        coordinates in which the best motion is the identity
//	record     a, b         a match in the frame, divided by its bound; its size is z
//	chart      root         one of four half turns of the sources, which is applied first
//	turn       v            the vector part of the quaternion (v, 1); turnHalf is h, and turnReach is m
//	shift      t            the translation; shiftHalf is k
//	reach      reach        the longest shift that leaves an inlier
//	box        box          a centre and half widths for turn and shift
//	cell       node         a box, with what is settled in it; a closed cell is a leaf
//	undecided  open         a record that may be an inlier in part of a box, and an outlier elsewhere
//	span       lo, hi       the range of a record's squared residual r; along is A
//	slope      w            that of the chord under min(r, 1) over a span
//	moments    M0, M1, M2   weighted sums over records
//	form       G            the sum of the inliers and chords, as a function of the turn; level is c
//	gain                    the number of matches less a cost: the sum of max(1 - r, 0)
//	ceiling                 the least cost that any motion is known to reach
//	target     L            the bound that closes a cell
//	goal                    the rules that say which bound each cell needs
//	lever                   how fast squared residuals change along an axis; the largest change is halved
//	lead                    a point that may be a better motion or a rival; its hope is the least that it may cost
//	rival                   a clearly different motion that fits as well as the best
//	vicinity                the motions near an estimate that is being judged
//	work                    visits to a record, or their equivalent in time
//	task                    the depth-first search of one open cell, for a budget of work
//	frontier                the open cells between rounds
//	fragment                the steps of the tree that one task made; a graft joins it to an earlier one's leaf
//	attempt                 a search in one frame, for one goal
//	ladder                  attempts at lower targets, its rungs, which give a stopped search a useful bound
package bnb
