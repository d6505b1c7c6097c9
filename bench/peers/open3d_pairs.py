#!/usr/bin/python3
"""Registers many pairs with Open3D, as open3d_register.py --thin-icp does one.

The argument is a file with a line of source, target and voxel size for each pair,
between tabs. Prints a JSON line for each: `seconds` from files to pose, and `transform`.
"""

import json
import sys
import time

sys.dont_write_bytecode = True

import open3d as o3d

from open3d_register import describe, ransac, refine

o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
o3d.utility.random.seed(1)
print("pairs")
with open(sys.argv[1], encoding="utf-8") as pairs:
    for line in pairs:
        *paths, voxel = line.rstrip("\n").split("\t")
        began, voxel = time.perf_counter(), float(voxel)
        source, target = map(o3d.io.read_point_cloud, paths)
        start = ransac(describe(source, voxel), describe(target, voxel), voxel)
        result = refine(source, target, start, voxel, True)
        print(json.dumps({"seconds": time.perf_counter() - began, "transform": result.transformation.tolist()}))
