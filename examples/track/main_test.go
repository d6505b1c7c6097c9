package main

import (
	"fmt"
	"time"
)

func Example() {
	if err := drive(time.Hour); err != nil { // A test must not depend on the machine's speed.
		fmt.Println(err)
	}
	// Output:
	// searched: reliable, 0.0 m off
	// tracked: reliable, 0.0 m off
	// tracked: reliable, 0.0 m off
	// searched: reliable, 0.0 m off
	// tracked: reliable, 0.0 m off
	// assuming that the pose is within 5 degrees and 2 of the guess; matches that this rules out were not used
}
