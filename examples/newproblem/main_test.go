package main

func Example() {
	main()
	// Output:
	// 60 of 60 signs recovered at cost -3496.4856
	// no signs cost less than -3496.4856; certified: true
}
