package blend

import (
	"context"
	"math"
)

// cut finds a minimum cut of a four-connected grid by the method of Boykov and
// Kolmogorov (2004): two search trees grow from the terminals, and are repaired
// after each augmenting path instead of being rebuilt.
type cut struct {
	nodes   []node // with a border of unconnected nodes, so that no step leaves the grid
	stride  int
	offsets [4]int32
	active  []int32
	orphans []int32
	time    int32
}

// Directions; flipping the lowest bit reverses one. A parent is one of them, or a terminal, or none.
const (
	west uint8 = iota
	east
	north
	south
	terminal
	orphaned
)

const (
	free int8 = iota
	sourceTree
	sinkTree
)

// pinned is a pull that four joins cannot outweigh.
const pinned = 1 << 28

type node struct {
	spare [4]int32 // the capacity left towards each neighbour
	pull  int32    // the capacity left from the source or, if negative, to the sink
	// depth, the steps to the terminal, was right at time stamp.
	stamp, depth int32
	tree         int8
	parent       uint8
	queued       bool
}

func newCut(columns, rows int) *cut {
	stride := columns + 2
	return &cut{nodes: make([]node, stride*(rows+2)), stride: stride, offsets: [4]int32{-1, 1, -int32(stride), int32(stride)}}
}

func (c *cut) at(x, y int) int32 { return int32((y+1)*c.stride + x + 1) }

func (c *cut) setPull(x, y int, pull int32) { c.nodes[c.at(x, y)].pull = pull }

// join sets the cost of parting a node from its neighbour.
func (c *cut) join(x, y int, direction uint8, cost int32) {
	at := c.at(x, y)
	c.nodes[at].spare[direction], c.nodes[at+c.offsets[direction]].spare[direction^1] = cost, cost
}

func (c *cut) onSourceSide(x, y int) bool { return c.nodes[c.at(x, y)].tree == sourceTree }

// solve stops between rounds of growth if ctx ends, and then leaves no minimum.
func (c *cut) solve(ctx context.Context) {
	for at := range c.nodes {
		if n := &c.nodes[at]; n.pull != 0 {
			n.tree, n.parent, n.depth = sourceTree, terminal, 1
			if n.pull < 0 {
				n.tree = sinkTree
			}
			c.activate(int32(at))
		}
	}
	var round []int32
	for len(c.active) > 0 && ctx.Err() == nil {
		round, c.active = c.active, round[:0]
		for _, at := range round {
			for c.nodes[at].tree != free && c.grow(at) {
				c.time++
				for k := 0; k < len(c.orphans); k++ {
					c.adopt(c.orphans[k])
				}
				c.orphans = c.orphans[:0]
			}
			c.nodes[at].queued = false
		}
	}
}

func (c *cut) activate(at int32) {
	if !c.nodes[at].queued {
		c.nodes[at].queued, c.active = true, append(c.active, at)
	}
}

// outward returns the capacity with which a tree can grow from a node to its neighbour.
func (c *cut) outward(tree int8, at int32, direction uint8) *int32 {
	if tree == sourceTree {
		return &c.nodes[at].spare[direction]
	}
	return &c.nodes[at+c.offsets[direction]].spare[direction^1]
}

// grow adds a node's free neighbours to its tree. If it meets the other tree, it
// augments that path and reports true.
func (c *cut) grow(at int32) bool {
	n := &c.nodes[at]
	for direction := range terminal {
		if *c.outward(n.tree, at, direction) == 0 {
			continue
		}
		to := at + c.offsets[direction]
		switch next := &c.nodes[to]; {
		case next.tree == free:
			next.tree, next.parent, next.stamp, next.depth = n.tree, direction^1, n.stamp, n.depth+1
			c.activate(to)
		case next.tree != n.tree && n.tree == sourceTree:
			c.augment(at, direction)
			return true
		case next.tree != n.tree:
			c.augment(to, direction^1)
			return true
		case next.stamp <= n.stamp && next.depth > n.depth:
			next.parent, next.stamp, next.depth = direction^1, n.stamp, n.depth+1
		}
	}
	return false
}

// augment sends all that it can from the source, over the bridge from a node to its neighbour, to the sink.
func (c *cut) augment(from int32, direction uint8) {
	to := from + c.offsets[direction]
	flow := min(c.nodes[from].spare[direction], c.bottleneck(from), c.bottleneck(to))
	c.nodes[from].spare[direction] -= flow
	c.nodes[to].spare[direction^1] += flow
	c.push(from, flow)
	c.push(to, flow)
}

func (c *cut) bottleneck(at int32) int32 {
	least := int32(math.MaxInt32)
	for {
		n := &c.nodes[at]
		if n.parent == terminal {
			return min(least, max(n.pull, -n.pull))
		}
		at += c.offsets[n.parent]
		least = min(least, *c.outward(n.tree, at, n.parent^1))
	}
}

// push sends flow between a node and its terminal, and orphans the nodes whose link it uses up.
func (c *cut) push(at, flow int32) {
	for {
		n := &c.nodes[at]
		direction := n.parent
		if direction == terminal {
			if n.tree == sinkTree {
				flow = -flow
			}
			n.pull -= flow
			if n.pull == 0 {
				c.orphan(at)
			}
			return
		}
		parent := at + c.offsets[direction]
		*c.outward(n.tree, at, direction) += flow
		link := c.outward(n.tree, parent, direction^1)
		*link -= flow
		if *link == 0 {
			c.orphan(at)
		}
		at = parent
	}
}

func (c *cut) orphan(at int32) { c.nodes[at].parent, c.orphans = orphaned, append(c.orphans, at) }

// adopt finds an orphan the neighbour nearest to its terminal, or frees it and orphans its children.
func (c *cut) adopt(at int32) {
	n := &c.nodes[at]
	best, least := orphaned, int32(math.MaxInt32)
	for direction := range terminal {
		if to := at + c.offsets[direction]; c.nodes[to].tree == n.tree && *c.outward(n.tree, to, direction^1) > 0 {
			if depth := c.rootedDepth(to); depth < least {
				best, least = direction, depth
			}
		}
	}
	if best != orphaned {
		n.parent, n.stamp, n.depth = best, c.time, least+1
		return
	}
	for direction := range terminal {
		if to := at + c.offsets[direction]; c.nodes[to].tree == n.tree {
			if *c.outward(n.tree, to, direction^1) > 0 {
				c.activate(to)
			}
			if c.nodes[to].parent == direction^1 {
				c.orphan(to)
			}
		}
	}
	n.tree = free
}

// rootedDepth returns a node's steps to its terminal, or the largest int32 if an
// orphan is on the way. It stamps the path so that it is walked only once.
func (c *cut) rootedDepth(start int32) int32 {
	depth := int32(0)
	for at := start; ; depth++ {
		n := &c.nodes[at]
		if n.parent == orphaned {
			return math.MaxInt32
		}
		if n.parent == terminal {
			n.stamp, n.depth = c.time, 1
		}
		if n.stamp == c.time {
			depth += n.depth
			break
		}
		at += c.offsets[n.parent]
	}
	for at, d := start, depth; c.nodes[at].stamp != c.time; d-- {
		n := &c.nodes[at]
		n.stamp, n.depth = c.time, d
		at += c.offsets[n.parent]
	}
	return depth
}
