#!/usr/bin/python3
"""Builds a map with Open3D, as the peer of `certipose map`.

It follows Open3D's multiway registration tutorial, which takes scans that are
already about aligned. These are not, so each pair starts from the global
registration of open3d_register.py. ICP runs on the thinned clouds. Consecutive
scans give the odometry, so the order of the files matters. Each scan is
described once.

Prints one JSON line: `seconds` from files to poses, without the imports, and
`scans`, each with its `file` and `transform`.
"""

import argparse
import itertools
import json
import time

import numpy as np
import open3d as o3d

from open3d_register import describe, ransac, registration


def pose_graph(described, voxel):
    graph = registration.PoseGraph()
    graph.nodes.append(registration.PoseGraphNode(np.identity(4)))
    odometry = np.identity(4)
    for i, j in itertools.combinations(range(len(described)), 2):
        source, target = described[i][0], described[j][0]
        pose = registration.registration_icp(
            source, target, 1.5 * voxel, ransac(described[i], described[j], voxel),
            registration.TransformationEstimationPointToPlane()).transformation
        information = registration.get_information_matrix_from_point_clouds(source, target, 1.5 * voxel, pose)
        if j == i + 1:
            odometry = pose @ odometry
            graph.nodes.append(registration.PoseGraphNode(np.linalg.inv(odometry)))
        graph.edges.append(registration.PoseGraphEdge(i, j, pose, information, uncertain=j != i + 1))
    return graph


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voxel", type=float)
    parser.add_argument("scans", nargs="+")
    args = parser.parse_args()
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
    o3d.utility.random.seed(1)

    began = time.perf_counter()
    graph = pose_graph([describe(o3d.io.read_point_cloud(path), args.voxel) for path in args.scans], args.voxel)
    registration.global_optimization(
        graph, registration.GlobalOptimizationLevenbergMarquardt(), registration.GlobalOptimizationConvergenceCriteria(),
        registration.GlobalOptimizationOption(
            max_correspondence_distance=1.5 * args.voxel, edge_prune_threshold=0.25, reference_node=0))
    print(json.dumps({
        "seconds": time.perf_counter() - began,
        "scans": [{"file": path, "transform": node.pose.tolist()} for path, node in zip(args.scans, graph.nodes)],
    }))


if __name__ == "__main__":
    main()
