// Buildmap puts the scans of a folder, a bag's topic or an E57 file into one frame, and writes them as one cloud.
//
//	go run ./cmd/certipose generate scans town
//	go run ./examples/buildmap town map.ply
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/mapping"
	"github.com/certipose/certipose/register"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: buildmap SCANS MAP")
	}
	result, names, err := buildMap(context.Background(), os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	for _, scan := range result.Placed {
		fmt.Println(names[scan.Index], scan.WorldFromScan)
	}
	for _, scan := range result.LeftOut {
		fmt.Println(names[scan.Index], "was left out:", scan.Reason)
	}
	fmt.Println("verdict:", result.Verdict, result.Warnings)
}

func buildMap(ctx context.Context, input, output string) (result mapping.Result, names []string, err error) {
	options := datasets.CloudOptions{Cache: &datasets.Cache{}}
	if names, err = datasets.ListScans(input, options); err != nil {
		return result, nil, err
	}
	// Build reads each scan when it needs it, so they need not all fit in memory.
	scans := make([]mapping.Scan, len(names))
	for i, name := range names {
		scans[i] = mapping.Scan{Name: name, Read: func(context.Context) (register.Scan, error) {
			file, err := datasets.ReadCloudFile(name, options)
			if err != nil {
				return register.Scan{}, err
			}
			return register.Scan{Points: file.Cloud.Points, Sensor: file.Sensor}, nil
		}}
	}
	if result, err = mapping.Build(ctx, scans, mapping.Options{}); err != nil {
		return result, nil, err
	}
	var merger mapping.Merger
	for _, scan := range result.Placed {
		file, err := datasets.ReadCloudFile(names[scan.Index], options)
		if err == nil {
			err = merger.Add(ctx, file.Cloud, scan.WorldFromScan)
		}
		if err != nil {
			return result, nil, err
		}
	}
	return result, names, datasets.WriteCloudFile(output, merger.Cloud)
}
