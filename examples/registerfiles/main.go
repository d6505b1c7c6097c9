// Registerfiles finds the pose between two scans in files, and prints it with its verdict and certificate.
//
//	go run ./examples/registerfiles source.ply target.las
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/register"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: registerfiles SOURCE TARGET")
	}
	result, err := registerFiles(context.Background(), os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range result.TargetFromSource.Matrix() {
		fmt.Printf("%10.6f\n", row)
	}
	if c := result.Certificate; c != nil {
		fmt.Printf("certificate: %s, gap %.1e\n", c.Status, c.Gap)
	}
	fmt.Println("verdict:", result.Verdict)
	for _, warning := range result.Warnings {
		fmt.Println("  ", warning)
	}
}

func registerFiles(ctx context.Context, sourcePath, targetPath string) (register.Result, error) {
	source, err := datasets.ReadCloudFile(sourcePath, datasets.CloudOptions{})
	if err != nil {
		return register.Result{}, err
	}
	target, err := datasets.ReadCloudFile(targetPath, datasets.CloudOptions{})
	if err != nil {
		return register.Result{}, err
	}
	return register.Scans(ctx, source.Cloud.Points, target.Cloud.Points, register.Options{})
}
