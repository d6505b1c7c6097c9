package agree

import (
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/register/internal/twist"
)

// Count returns how many points of each shape the last measurement put in a class.
func (j *Judge) Count(class Class) (ofSource, ofTarget int) {
	for i := range j.contacts {
		switch c := &j.contacts[i]; {
		case c.class != class:
		case int(c.facet) < j.source.Facets:
			ofSource++
		default:
			ofTarget++
		}
	}
	return ofSource, ofTarget
}

// Resistance returns how the points that coincided in the last measurement resist a twist about a pivot of the
// target's frame, with a lever of one voxel. As in hold, the noise of the normals is taken out, so along a motion that
// nothing resists the form may be a little below zero.
func (j *Judge) Resistance(pivot r3.Vector) (resistance twist.Form) {
	for i := range j.contacts {
		if c := &j.contacts[i]; c.class == On {
			arm := c.at.Sub(pivot)
			mean, noise := twist.Along(c.own.Add(c.other).Mul(0.5), arm), twist.Along(c.own.Sub(c.other).Mul(0.5), arm)
			resistance.Add(1, &mean)
			resistance.Add(-1, &noise)
		}
	}
	return resistance
}
