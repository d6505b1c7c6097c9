package posegraph

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	// closeCall is the factor of the bound on the cost within which a rejected edge may be a true one's long tail.
	closeCall = 4
	// An edge with more than mostLeverage is all but unchecked: the graph follows wherever it points.
	mostLeverage = 0.95
	// A doubtful edge matters if it adds weightyShare of the whole cost.
	weightyShare = 0.01
)

// doubts returns the reasons to distrust a settled choice.
func (c *choice) doubts() []string {
	var warnings []string
	warn := func(edges []int, format string) {
		if len(edges) > 0 {
			warnings = append(warnings, fmt.Sprintf(format, nameEdges(edges)))
		}
	}
	var strained []int
	for k, e := range c.Edges {
		if c.kept[k] && e.Cost(c.solution.Poses[e.From], c.solution.Poses[e.To]) > c.bound {
			strained = append(strained, k)
		}
	}
	warn(strained, "%s had to be kept, but the noise bound is exceeded there: the odometry is wrong, or a false loop closure bends it")

	rejected := c.suspects(func(k int) bool { return !c.kept[k] })
	if len(rejected) > 3*len(c.suspects(c.isKept))+3 {
		warnings = append(warnings, fmt.Sprintf("%d edges were rejected, over three quarters of those that could be; "+
			"if the weights overstate the precision, raise the noise bound", len(rejected)))
	}
	warn(c.suspects(func(k int) bool { return !c.kept[k] && c.influences[k].cost <= closeCall*c.bound }),
		"the rejection of %s was a close call, within twice the noise bound")
	// Chance corroborates a few of many false edges.
	if agreed := c.suspects(func(k int) bool { return !c.kept[k] && c.corroborated[k] }); 4*len(agreed) > len(rejected) {
		warn(agreed, "short cycles agree with the rejected %s: places look alike there, or the kept edges are the false ones")
	}
	if len(rejected) == 0 {
		return warnings
	}
	warn(c.suspects(func(k int) bool { return c.kept[k] && !c.corroborated[k] && c.influences[k].leverage > mostLeverage }),
		"little else checks the kept %s, so a false one would have passed there")
	warn(c.suspects(func(k int) bool {
		cost := c.influences[k].cost
		return c.kept[k] && cost > weightyShare*c.solution.Cost && (cost > c.bound/2 || !c.corroborated[k])
	}), "keeping %s was a close call, and adds over 1%% to the cost")
	return warnings
}

// nameEdges lists the first few, as in "edges 3, 8, 9, 12, 20 and 4 more".
func nameEdges(edges []int) string {
	const named = 5
	var numbers []string
	for _, k := range edges[:min(len(edges), named)] {
		numbers = append(numbers, strconv.Itoa(k))
	}
	switch list := strings.Join(numbers, ", "); {
	case len(edges) == 1:
		return "edge " + list
	case len(edges) > named:
		return fmt.Sprintf("edges %s and %d more", list, len(edges)-named)
	default:
		return "edges " + list
	}
}
