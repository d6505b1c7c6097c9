package xyz

import (
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

// These match the keys of names: in lower case, and without punctuation or a unit in brackets.
var (
	// neutralName is what pandas, R, MATLAB and spreadsheets call a column that has no name.
	neutralName = input.NewPattern(`^((v|x|c|f|var|col|column|field|unnamed|arr)?\d+|)$`)
	// axisNames are those of surveyors and of GIS programs.
	axisNames = [3]input.Pattern{
		input.NewPattern(`^(utm)?(x|e|east|eastings?|rechtswert)` + unit),
		input.NewPattern(`^(utm)?(y|n|north|northings?|hochwert)` + unit),
		input.NewPattern(`^(utm)?(z|h|u|up|el|elev|elevation|height|ht|alt|altitude|level|rl|h(ö|oe)he)` + unit),
	}
	// notPlace finds the vectors that are something other than a position.
	notPlace = input.NewPattern(`^(n|v|a|q|r|w|d|s|f|b|vp)$|norm|vel|acc|gyr|dir|rot|quat|orient|std|sigma|err|var|mag|force|scale|view|colou?r|rgb`)
	// isPlace finds the names that 0, 1 and 2 may follow in place of x, y and z.
	isPlace = input.NewPattern(`point|xyz|pos|coord|vert`)
	// notAxis finds what a flat scan has beside x and y.
	notAxis   = input.NewPattern(`^(i|t|r|g|b|id|index|idx|red|green|blue|ring|label|class|quality|rssi|angle|range|frame|scan)$|intens|reflect|remiss|time|stamp|pointid`)
	latitude  = input.NewPattern(`^(gps)?lat(itude)?(deg|dd)?$`)
	longitude = input.NewPattern(`^(gps)?(lon|lng|long|longitude)(deg|dd)?$`)
	angle     = input.NewPattern(`^(az|azi)$|angle|azimuth|bearing|theta|^phi|^deg|^rad$|heading`)
	distance  = input.NewPattern(`^(r|d|rho)$|range|dist|radius`)
)

const unit = `(coord|coordinate)?(m|mm|cm|ft|usft|meters?|metres?)?$`

func isNeutral(header []string) bool {
	return !slices.ContainsFunc(header, func(name string) bool { return !neutralName().MatchString(points.Key(name)) })
}

// findNamedPosition is for a header that does not plainly say x, y and z.
func (c *cloudTable) findNamedPosition(header []string, data []int) error {
	keys := make([]string, len(header))
	for column, name := range header { // also those of text: if one is an axis, reading it gives the error
		keys[column] = points.Key(name)
	}
	find := func(name input.Pattern) int { return slices.IndexFunc(keys, name().MatchString) }
	x, y, z := find(axisNames[0]), find(axisNames[1]), find(axisNames[2])
	others := slices.DeleteFunc(slices.Clone(data), func(column int) bool {
		return column == x || column == y || notAxis().MatchString(keys[column])
	})
	family, quoted := findFamily(keys), input.Quote(strings.Join(header, ","))
	switch hasPlane := x >= 0 && y >= 0; {
	case hasPlane && z >= 0:
		c.layout.Position = []int{x, y, z}
	case family != nil:
		c.layout.Position = family
	case hasPlane && len(others) == 0:
		c.layout.Position = []int{x, y}
	case hasPlane && len(data) == 3 && keys[x] != "x":
		c.layout.Position = []int{x, y, others[0]}
		c.warnf("the column %s was taken for z; Options.Columns chooses the position", input.Quote(header[others[0]]))
	case find(latitude) >= 0 && find(longitude) >= 0 && !hasPlane:
		return fmt.Errorf("the header %s names degrees of latitude and longitude, which are not lengths: project the points first, as to UTM", quoted)
	case find(angle) >= 0 && find(distance) >= 0 && !hasPlane:
		return fmt.Errorf("the header %s names an angle and a range, which are not Cartesian: turn them into x and y first", quoted)
	case hasPlane || len(data) > 3:
		return fmt.Errorf("the header %s does not name x, y and z: choose the position with Options.Columns", quoted)
	case len(data) < 2:
		return errNoColumns
	default:
		c.layout.Position = data
		c.warnf("the header %s does not name x, y and z, so the columns were read by their place; Options.Columns chooses them", quoted)
	}
	return nil
}

// findFamily returns the only three columns whose names differ just in a first or last x, y, z or a last 0, 1, 2,
// and may be a position, or nil.
func findFamily(keys []string) (position []int) {
	const widest = 1000 // the search takes the square of the width
	for first, key := range keys[:min(len(keys), widest)] {
		for _, form := range []struct {
			axes   string
			suffix bool
		}{{"xyz", true}, {"xyz", false}, {"012", true}} {
			cut, join := strings.CutPrefix, func(stem, axis string) string { return axis + stem }
			if form.suffix {
				cut, join = strings.CutSuffix, func(stem, axis string) string { return stem + axis }
			}
			stem, ok := cut(key, form.axes[:1])
			if !ok || notPlace().MatchString(stem) || form.axes == "012" && !isPlace().MatchString(stem) {
				continue
			}
			found := []int{first, slices.Index(keys, join(stem, form.axes[1:2])), slices.Index(keys, join(stem, form.axes[2:]))}
			if slices.Contains(found, -1) {
				continue
			}
			if position != nil {
				return nil
			}
			position = found
		}
	}
	return position
}
