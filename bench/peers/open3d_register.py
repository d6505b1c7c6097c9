#!/usr/bin/python3
"""Registers two scans with Open3D, as the peer of `certipose register`.

FPFH, RANSAC and point-to-plane ICP take the settings of Open3D's global
registration tutorial. As there, ICP runs on the whole clouds; --thin-icp runs it
on clouds thinned to half a voxel, which is faster on dense scans.

Prints one JSON line: `seconds` from files to pose, without the imports, its
split in `timings`, and `transform`.
"""

import argparse
import json
import time

import open3d as o3d

registration = o3d.pipelines.registration
Search = o3d.geometry.KDTreeSearchParamHybrid


def describe(cloud, voxel):
    thinned = cloud.voxel_down_sample(voxel)
    thinned.estimate_normals(Search(radius=2 * voxel, max_nn=30))
    return thinned, registration.compute_fpfh_feature(thinned, Search(radius=5 * voxel, max_nn=100))


def ransac(source, target, voxel):
    distance = 1.5 * voxel
    return registration.registration_ransac_based_on_feature_matching(
        source[0], target[0], source[1], target[1], True, distance,
        registration.TransformationEstimationPointToPoint(False), 3,
        [registration.CorrespondenceCheckerBasedOnEdgeLength(0.9),
         registration.CorrespondenceCheckerBasedOnDistance(distance)],
        registration.RANSACConvergenceCriteria(100000, 0.999)).transformation


def refine(source, target, start, voxel, thin):
    if thin:
        source, target = source.voxel_down_sample(voxel / 2), target.voxel_down_sample(voxel / 2)
    if not target.has_normals():
        target.estimate_normals(Search(radius=2 * voxel, max_nn=30))
    return registration.registration_icp(
        source, target, 0.4 * voxel, start, registration.TransformationEstimationPointToPlane())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("target")
    parser.add_argument("voxel", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--thin-icp", action="store_true")
    args = parser.parse_args()
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
    o3d.utility.random.seed(args.seed)

    marks = [time.perf_counter()]
    source, target = o3d.io.read_point_cloud(args.source), o3d.io.read_point_cloud(args.target)
    if source.is_empty() or target.is_empty():
        parser.error("a scan is empty or cannot be read")
    marks.append(time.perf_counter())
    described = describe(source, args.voxel), describe(target, args.voxel)
    marks.append(time.perf_counter())
    start = ransac(*described, args.voxel)
    marks.append(time.perf_counter())
    result = refine(source, target, start, args.voxel, args.thin_icp)
    marks.append(time.perf_counter())

    stages = ("read", "features", "ransac", "refine")
    print(json.dumps({
        "seconds": marks[-1] - marks[0],
        "timings": {stage: end - begin for stage, begin, end in zip(stages, marks, marks[1:])},
        "transform": result.transformation.tolist(),
        "fitness": result.fitness,
    }))


if __name__ == "__main__":
    main()
