package main

func Example() {
	main()
	// Output:
	// rejected the edge from 4 to 28
	// the rest costs 9.575, which is optimal
	// the far corner is at (4.0, 4.0)
}
