package bag_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/internal/testfiles"
)

func requireDrives(t *testing.T, folder string, count int) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(folder, "*"))
	require.NoError(t, err)
	require.Len(t, paths, count)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			requireDrive(t, open(t, data))
		})
	}
}

// rosbagScript parses each message and serialises it again, so it checks the test's messages as well as its bag.
const rosbagScript = `
import sys, rosbag
from sensor_msgs.msg import LaserScan, PointCloud2
types = {"/points": PointCloud2, "/scan": LaserScan}
messages = [(topic, types[topic]().deserialize(raw[1]), time) for topic, raw, time in rosbag.Bag(sys.argv[1]).read_messages(types, raw=True)]
for compression in "none", "lz4", "bz2":
    with rosbag.Bag(f"{sys.argv[2]}/{compression}.bag", "w", compression=compression, chunk_threshold=300) as out:
        for message in reversed(messages):
            out.write(*message)
`

func TestBagsThatRosbagWrites(t *testing.T) {
	folder := t.TempDir()
	ours := cloudtest.Save(t, "ours.bag", testfiles.ROS1Bag(drive(testfiles.ROS1), 4, "none"))
	cloudtest.Peer(t, "/usr/bin/python3", "-c", rosbagScript, ours, folder)
	requireDrives(t, folder, 3)
}

// mcapScript writes a file again with each optional part of the format left out.
const mcapScript = `
const fs = require("fs"), {McapIndexedReader, McapWriter, TempBuffer} = require("@mcap/core");
(async () => {
  const reader = await McapIndexedReader.Initialize({readable: new TempBuffer(fs.readFileSync(process.argv[1]))});
  const parts = ["useChunks", "useChunkIndex", "useMessageIndex", "useStatistics", "useSummaryOffsets", "repeatSchemas", "repeatChannels"];
  for (const without of [[], ...parts.map((part) => [part]), parts.slice(1)]) {
    const writable = new TempBuffer(), channels = {};
    const writer = new McapWriter({writable, chunkSize: 300, ...Object.fromEntries(without.map((part) => [part, false]))});
    await writer.start({profile: "ros2", library: ""});
    await writer.addMetadata({name: "a", metadata: new Map()});
    for (const [id, channel] of reader.channelsById) {
      channels[id] = await writer.registerChannel({...channel, schemaId: await writer.registerSchema(reader.schemasById.get(channel.schemaId))});
    }
    for await (const message of reader.readMessages({reverse: true})) await writer.addMessage({...message, channelId: channels[message.channelId]});
    await writer.end();
    fs.writeFileSync(process.argv[2] + "/without-" + without.join("-"), writable.get());
  }
})();
`

func TestFilesThatTheMCAPLibraryWrites(t *testing.T) {
	folder := t.TempDir()
	cloudtest.Peer(t, "node", "-e", mcapScript, cloudtest.Save(t, "ours.mcap", testfiles.MCAP(drive(testfiles.CDR), 4, "")), folder)
	requireDrives(t, folder, 9)
}
