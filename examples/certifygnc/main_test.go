package main

func Example() {
	main()
	// Output:
	// 50% outliers: GNC's pose costs 168.752 and none costs less than 168.752, so it is optimal
	// 98% outliers: GNC's pose costs 297.556 and none costs less than 294.454, so it is suboptimal
	// the better pose is 1 degrees from the truth
}
