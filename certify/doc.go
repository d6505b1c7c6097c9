// Package certify answers the question "is this estimate the global optimum?".
//
// For matches with outliers, the cost of a rotation or a pose is the truncated least squares cost: the sum of
// min(|target - (R source + t)|^2 / bound^2, 1). [Rotation] and [Pose] find its minimum and prove it.
// [JudgeRotation] and [JudgePose] do the same for an estimate that was made elsewhere. Each returns a
// [Certificate] whose bound holds however the work ended, and on request a proof that package verify re-checks.
//
// A certificate says that nothing fits the matches better. It does not say that the matches are right.
package certify
