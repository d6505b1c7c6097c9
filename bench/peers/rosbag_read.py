"""Reads the first PointCloud2 of a ROS 1 bag with rosbag and NumPy, and prints the seconds that took and its centroid.

The cloud's fields must be x, y, z and intensity, as float32.
"""
import json
import sys
import time

import numpy
import rosbag
from sensor_msgs.msg import PointCloud2

began = time.perf_counter()
with rosbag.Bag(sys.argv[1]) as bag:
    _, raw, _ = next(bag.read_messages(raw=True))
cloud = PointCloud2().deserialize(raw[1])
points = numpy.frombuffer(cloud.data, "<f4").reshape(-1, 4)[:, :3].astype(float)
points = points[numpy.isfinite(points).all(axis=1)]
centroid = points.mean(axis=0).tolist()
print(json.dumps({"seconds": time.perf_counter() - began, "points": len(points), "centroid": centroid}))
