package matchcmd

import (
	"math"
	"strconv"
	"strings"

	"github.com/golang/geo/s1"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
)

// checkWithin reads the flag --within. It returns nil if that was not given.
func checkWithin(a *app.App, cmd *cobra.Command, text string) (*certify.Vicinity, error) {
	if !cmd.Flags().Changed("within") {
		return nil, nil
	}
	if a.Method == certify.SDP || a.Method == certify.None {
		return nil, app.Usagef("--within needs branch and bound, and not --method %s", a.Method)
	}
	var limits [2]float64
	for i, field := range strings.Split(text, ",") {
		limit, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || i >= len(limits) || !(limit > 0) || math.IsInf(limit, 1) {
			return nil, app.Usagef("--within is %q; it must be DEGREES or DEGREES,DISTANCE, each above zero, as in 1,0.05", text)
		}
		limits[i] = limit
	}
	return &certify.Vicinity{Angle: s1.Angle(limits[0]) * s1.Degree, Distance: limits[1]}, nil
}

var nearnessWords = map[certify.Nearness]string{
	certify.Near:      "yes: the optimum is proved to lie that near to the estimate",
	certify.Far:       "no: nothing that near to the estimate fits better than a motion that lies farther",
	certify.Undecided: "not proved: the search was cut short, or the optimum lies just at the limit",
}
