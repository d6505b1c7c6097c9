// Package datasets reads matches, series, estimates and point clouds from the files that
// people have, and writes clouds. Each format has a subpackage; this one tells them apart.
//
// Readers take an io.Reader and a name, which starts every error. All accept gzip. Tables follow
// the rules of package table. Where a file is ambiguous, the error names the field of the
// options that settles it. WithContext gives any reader a deadline.
package datasets
