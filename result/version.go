package result

import "runtime"

// Version is what the command version prints.
type Version struct {
	Header
	Version string `json:"version"`
	// Go is the compiler's version, and Platform the system and the processor, as in linux/amd64.
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// NewVersion describes the running program, which has the given version.
func NewVersion(version string) Version {
	return Version{Header: NewHeader(), Version: version, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
}

func (Version) signature() (string, []string) { return "version", []string{"version"} }
