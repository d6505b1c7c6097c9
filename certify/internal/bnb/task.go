package bnb

import (
	"encoding/binary"
	"math"
	"slices"
)

// fragment is the part of the tree that one task made, in preorder. It is empty if the cell stayed a leaf.
type fragment struct {
	steps []byte
	// Each graft replaces the leaf at its offset in steps, unless it is empty.
	grafts []graft
}

type graft struct {
	offset   int
	fragment *fragment
}

// appendTo writes out the fragment and all that was grafted on it.
func (f *fragment) appendTo(tree []byte) []byte {
	done := 0
	for _, g := range f.grafts {
		if len(g.fragment.steps) > 0 {
			tree = g.fragment.appendTo(append(tree, f.steps[done:g.offset]...))
			done = g.offset + 1
		}
	}
	return append(tree, f.steps[done:]...)
}

// openCell is an evaluated cell that waits to be divided. It owns its list.
type openCell struct {
	cell
	// fragment is nil unless the tree is kept.
	fragment *fragment
	serial   int
}

// report is what a task hands back.
type report struct {
	open        []*openCell
	leastClosed float64
	// contention is how far from the best motion the closed cells reach that may hold a rival's cost.
	contention  float64
	leads       []lead
	work, cells int
	// steps counts the bytes of the fragment.
	steps int
}

// explorer divides cells depth first, until a budget of work is spent or it meets a lead. Each worker has one.
type explorer struct {
	bounder
	budget   int
	path     []*cell
	fragment *fragment
	report   report
}

// run does one task, whose steps go to fragment unless that is nil.
func (e *explorer) run(fragment *fragment, budget int, task func()) report {
	e.fragment, e.budget, e.report = fragment, budget, report{leastClosed: math.Inf(1)}
	e.lists, e.leads, e.work, e.cells = e.lists[:0], nil, 0, 0
	e.polled, e.interrupted = -pollWork, false
	task()
	if fragment != nil {
		e.report.steps = len(fragment.steps)
	}
	e.report.leads, e.report.work, e.report.cells = e.leads, e.work, e.cells
	return e.report
}

// expand divides an open cell and visits the parts.
func (e *explorer) expand(parent *cell, depth int) {
	test, parts := byte(byNothing), 2
	if parent.isSettling {
		test = parent.test
	}
	if parent.step != stepMatch && e.schedule.cutsInThree(&parent.box, int(parent.step-stepHalve)) {
		test, parts = test+inThree, 3
	}
	e.emit(test + parent.step)
	if parent.step == stepMatch && e.fragment != nil {
		e.fragment.steps = binary.AppendUvarint(e.fragment.steps, uint64(e.rows[parent.undecided[0]]))
	}
	if depth == len(e.path) {
		e.path = append(e.path, new(cell))
	}
	for part := range parts {
		e.divide(e.path[depth], parent, part, parts)
		e.visit(e.path[depth], depth+1)
	}
}

func (e *explorer) visit(c *cell, depth int) {
	top, step := len(e.lists), c.blindSteps[0]
	c.blindSteps = [2]byte{c.blindSteps[1]}
	switch {
	case step != stepLeaf && !e.mustPause():
		c.step, c.isSettling = step, false
		e.expand(c, depth)
	case e.closes(c):
		e.emit(c.test + stepLeaf)
		if c.test == byNothing && e.fragment != nil {
			e.fragment.steps = e.appendColours(e.fragment.steps)
		}
		e.report.leastClosed, e.report.contention = min(e.report.leastClosed, c.bound), max(e.report.contention, e.goal.contention(c))
	case e.mustPause() || c.step == stepLeaf:
		e.suspend(c)
	default:
		e.expand(c, depth)
	}
	e.lists = e.lists[:top]
}

func (e *explorer) closes(c *cell) bool {
	c.blindSteps = [2]byte{}
	return e.evaluate(c) || c.bound >= e.goal.target && e.goal.excuses(&c.box, e.records)
}

func (e *explorer) mustPause() bool {
	return e.work >= e.budget || len(e.leads) > 0 || e.isInterrupted()
}

func (e *explorer) suspend(c *cell) {
	open := &openCell{cell: *c}
	open.undecided = slices.Clone(c.undecided)
	if e.fragment != nil {
		open.fragment = new(fragment)
		e.fragment.grafts = append(e.fragment.grafts, graft{len(e.fragment.steps), open.fragment})
	}
	e.emit(c.test + stepLeaf)
	e.report.open = append(e.report.open, open)
}

func (e *explorer) emit(step byte) {
	if e.fragment != nil {
		e.fragment.steps = append(e.fragment.steps, step)
	}
}
