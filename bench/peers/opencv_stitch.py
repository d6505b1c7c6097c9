#!/usr/bin/python3
"""Stitch photos with cv2.Stitcher at its defaults and print one JSON line.

`seconds` runs from reading the files to the written panorama; imports are left
out. `used` and `megapixels` are what to give `certipose stitch` for the same job.
"""

import argparse
import json
import sys
import time

import cv2


def used_photos(paths):
    """Repeat the stitcher's registration, untimed, to learn which photos it keeps.

    The Python binding does not expose Stitcher::component, so this runs the same
    steps with the same settings: ORB at 0.6 megapixels, best-of-two matching and
    a confidence of 1.
    """
    images = [cv2.imread(path) for path in paths]
    scale = min(1.0, (0.6e6 / (images[0].shape[0] * images[0].shape[1])) ** 0.5)
    small = [cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_LINEAR_EXACT) for image in images]
    cv2.setRNGSeed(0)
    features = cv2.detail.computeImageFeatures(cv2.ORB_create(), small)
    matches = cv2.detail_BestOf2NearestMatcher(False, 0.3).apply2(features)
    kept = cv2.detail.leaveBiggestComponent(features, matches, 1.0)
    return [paths[i] for i in sorted(int(i) for i in kept.ravel())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", nargs="+")
    parser.add_argument("-o", "--output", required=True)
    args = parser.parse_args()

    cv2.setRNGSeed(0)
    start = time.perf_counter()
    images = [cv2.imread(path) for path in args.photos]
    for path, image in zip(args.photos, images):
        if image is None:
            sys.exit(f"{path}: OpenCV cannot read it")
    status, panorama = cv2.Stitcher_create(cv2.Stitcher_PANORAMA).stitch(images)
    if status != cv2.Stitcher_OK:
        print(json.dumps({"seconds": time.perf_counter() - start, "status": status, "used": []}))
        sys.exit(1)
    if not cv2.imwrite(args.output, panorama, [cv2.IMWRITE_JPEG_QUALITY, 92]):
        sys.exit(f"{args.output}: OpenCV cannot write it")
    seconds = time.perf_counter() - start

    height, width = panorama.shape[:2]
    print(json.dumps({
        "seconds": seconds,
        "status": status,
        "used": used_photos(args.photos),
        "width": width,
        "height": height,
        "megapixels": width * height / 1e6,
        "version": cv2.__version__,
    }))


if __name__ == "__main__":
    main()
