//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// bigFiles are those that bench/bigfiles writes.
var bigFiles = []struct {
	title, name, part, peer string
}{
	{"LAZ, point format 3", "format3.laz", "", "laz-perf"},
	{"LAZ, point format 8", "format8.laz", "", "laz-perf"},
	{"E57, Cartesian", "cartesian.e57", "", ""},
	{"E57, spherical", "spherical.e57", "", ""},
	{"ROS 1 bag", "plain.bag", "#/points[0]", "rosbag"},
	{"ROS 1 bag, lz4", "lz4.bag", "#/points[0]", ""},
	{"MCAP, zstd", "zstd.mcap", "#/points[0]", ""},
}

// formats has another process write the files, because a child's peak memory is never reported below its parent's.
func (s *suite) formats() {
	s.run(command{"go", "run", "github.com/certipose/certipose/bench/bigfiles", s.data, s.scratch})
	heading("Reading ten million points with info", "File", "Size", "Points", "Ours", "Memory", "Peer", "Times faster")
	for _, f := range bigFiles {
		path := s.temp(f.name)
		ours := s.repeat(s.certipose("info", path+f.part))[0]
		var info struct{ Points int }
		_ = json.Unmarshal([]byte(ours[0].text), &info) // a run that failed has been counted, and shows no points
		size := int64(0)
		if file, err := os.Stat(path); err == nil {
			size = file.Size()
		}
		peer, ratio := "", ""
		if c := s.formatPeer(f.peer, path); c != nil {
			theirs := samples{s.run(c)}
			peer = fmt.Sprintf("%s: %s, %s", f.peer, duration(theirs.seconds()), megabytes(theirs))
			ratio = figure(theirs.seconds() / ours.wall())
		}
		row(f.title, fmt.Sprintf("%d MB", size/1e6), fmt.Sprint(info.Points), duration(ours.wall()), megabytes(ours), peer, ratio)
		_ = os.Remove(path) // the scratch folder goes in the end anyway
	}
}

// formatPeer returns the command with which a peer reads a file, or nil if it is not installed.
func (s *suite) formatPeer(name, path string) command {
	var probe *exec.Cmd
	var read command
	switch name {
	case "laz-perf":
		probe, read = exec.Command("node", "-e", `require("laz-perf")`), command{"node", filepath.Join(s.peers, "lazperf_read.js"), path}
		probe.Dir = s.peers
	case "rosbag":
		probe, read = exec.Command(s.python, "-c", "import rosbag, sensor_msgs.msg"), s.script("rosbag_read.py", path)
	}
	if probe == nil || probe.Run() != nil {
		return nil
	}
	return read
}
