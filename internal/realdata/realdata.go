// Package realdata lets tests find the real scans, photos and instances, which are not part of the project.
package realdata

import (
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
)

// Path returns the place of a file or folder below CERTIPOSE_DATA. The test is skipped if the variable is
// not set, and fails if it is set and the file is missing.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("CERTIPOSE_DATA")
	if root == "" {
		tb.Skipf("set CERTIPOSE_DATA to the folder of real data to test with %s", name)
	}
	path := filepath.Join(root, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("CERTIPOSE_DATA is set but lacks %s: %v", name, err)
	}
	return path
}

// Row is a row of a table of expected values, by column name.
type Row map[string]string

// Float returns the number in a column.
func (r Row) Float(tb testing.TB, column string) float64 {
	tb.Helper()
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		tb.Fatalf("column %s: %v", column, err)
	}
	return value
}

// Expected reads a CSV file of expected values that has a header and at least one row.
func Expected(tb testing.TB, name string) []Row {
	tb.Helper()
	file, err := os.Open(Path(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil || len(records) < 2 {
		tb.Fatalf("%s has %d rows; error: %v", name, len(records), err)
	}
	rows := make([]Row, len(records)-1)
	for i, record := range records[1:] {
		rows[i] = Row{}
		for j, column := range records[0] {
			rows[i][column] = record[j]
		}
	}
	return rows
}

// IsLong reports whether CERTIPOSE_LONG asks for the long runs.
func IsLong() bool { return os.Getenv("CERTIPOSE_LONG") != "" }

// Long skips the test unless CERTIPOSE_LONG is set.
func Long(tb testing.TB) {
	tb.Helper()
	if !IsLong() {
		tb.Skip("set CERTIPOSE_LONG=1 for the long runs")
	}
}

// Program returns the path of a peer program, and skips the test if it is not installed.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		tb.Skipf("install %s to run this test", name)
	}
	return path
}
