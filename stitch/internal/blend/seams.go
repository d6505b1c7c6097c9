package blend

import (
	"cmp"
	"context"
	"image"
	"math"
	"slices"
)

// owner says which layer a cell of the mosaic comes from. The zero value is none.
type owner struct {
	place
	number int32 // the layer's index plus one
}

func (o owner) taken() bool       { return o.number != 0 }
func (o owner) is(layer int) bool { return int(o.number) == layer+1 }

// Costs, in grey levels for each side of a block that a seam passes.
const (
	// lengthCost keeps a seam short where the photos agree.
	lengthCost = 1.5
	// edgeCost at a photo's edge, falling to nothing edgeBlocks inside, leaves the blend room on both sides.
	edgeCost, edgeBlocks = 20, 6
	// centreBonus, for a whole block, favours the photo that has it nearer the middle, where a lens is sharpest.
	centreBonus = 0.25
	// Beyond a difference of glaring, the cost grows as its square: one broken edge is seen before a long, faint seam.
	glaring = 6
	// shunCost is for a block where an edge stayed broken. It outweighs a detour of a tenth of a photo.
	shunCost = 150
	// costScale turns costs into the whole numbers of the cut.
	costScale = 16
)

// cutSeams lays the photos on the mosaic from left to right. Each takes its side of
// the cheapest cut through the overlap (Kwatra and others, "Graphcut textures", 2003).
func (g *grid) cutSeams(ctx context.Context) {
	g.mosaic.allocate()
	g.owners = make([]owner, len(g.mosaic.cells))
	order := make([]int, len(g.layers))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(g.footprints[a].Center().X, g.footprints[b].Center().X) })
	for _, i := range order {
		if ctx.Err() != nil {
			return
		}
		l := &g.layers[i]
		columns := (l.rect.Dx() + g.block - 1) / g.block
		cut := newSeamCut(g.compare(l, columns), columns, g.block)
		cut.solve(ctx)
		g.eachCell(l, func(x, y, own, shared int) {
			if l.cells[own].weight > 0 && (!g.owners[shared].taken() || cut.onSourceSide(x/g.block, y/g.block)) {
				g.owners[shared], g.mosaic.cells[shared] = owner{l.places[own], int32(i + 1)}, l.evened[own]
			}
		})
	}
}

// contest sums up how a new layer and the mosaic compare in one block.
type contest struct {
	// onlyNew and onlyOld say that it has cells which only one of them covers.
	onlyNew, onlyOld bool
	shunned          bool
	// both counts the cells that both cover; the rest are sums over those.
	both, squares, inset, centring float32
}

func (g *grid) compare(l *layer, columns int) []contest {
	contests := make([]contest, columns*((l.rect.Dy()+g.block-1)/g.block))
	g.eachCell(l, func(x, y, own, shared int) {
		c, holder := &contests[y/g.block*columns+x/g.block], g.owners[shared]
		switch covers := l.cells[own].weight > 0; {
		case covers && holder.taken():
			d, at := l.evened[own].plus(-1, g.mosaic.cells[shared]), l.places[own]
			c.both++
			c.squares += d.y*d.y + 2*(d.cb*d.cb+d.cr*d.cr)
			c.inset += min(at.inset, holder.inset)
			c.centring += holder.offAxis - at.offAxis
		case covers:
			c.onlyNew = true
		case holder.taken():
			c.onlyOld = true
		}
	})
	for _, b := range g.shunned {
		x, y := g.columnIn(l, int(b.pixel.X/g.cell.X))-l.rect.Min.X, int(b.pixel.Y/g.cell.Y)-l.rect.Min.Y
		reach := int(float64(b.length) * g.dot / g.cell.Y)
		area := image.Rect(x-reach, y-reach, x+reach+1, y+reach+1).Intersect(image.Rectangle{Max: l.rect.Size()})
		for row := area.Min.Y; row < area.Max.Y; row++ {
			for column := area.Min.X; column < area.Max.X; column++ {
				contests[row/g.block*columns+column/g.block].shunned = true
			}
		}
	}
	return contests
}

// newSeamCut returns the problem whose source side is what the new layer takes.
func newSeamCut(contests []contest, columns, block int) *cut {
	rows := len(contests) / columns
	problem, costs := newCut(columns, rows), make([]int32, len(contests))
	for i, c := range contests {
		x, y := i%columns, i/columns
		var cost float32
		var pull int32
		switch {
		case c.both > 0:
			nearEdge := max(0, 1-c.inset/c.both/float32(edgeBlocks*block))
			difference := float32(math.Sqrt(float64(c.squares / c.both)))
			cost = lengthCost + difference*(1+difference/glaring) + edgeCost*nearEdge
			if c.shunned {
				cost += shunCost * min(difference/glaring, 1)
			}
			pull = int32(costScale * centreBonus * c.centring / c.both)
		case c.onlyNew || c.onlyOld:
			cost = lengthCost + edgeCost
		default:
			continue
		}
		if c.onlyNew && !c.onlyOld {
			pull = pinned
		} else if c.onlyOld && !c.onlyNew {
			pull = -pinned
		}
		costs[i] = int32(costScale * cost)
		problem.setPull(x, y, pull)
		if x > 0 && costs[i-1] > 0 {
			problem.join(x, y, west, costs[i]+costs[i-1])
		}
		if y > 0 && costs[i-columns] > 0 {
			problem.join(x, y, north, costs[i]+costs[i-columns])
		}
	}
	return problem
}
