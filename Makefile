# `make help` lists the targets.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
BUILD := CGO_ENABLED=0 go build -ldflags '-X github.com/certipose/certipose/cmd/certipose/internal/toolcmd.releaseVersion=$(VERSION)'
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := bin/apidiff-$(APIDIFF_VERSION)/apidiff
# The last release, which the benchmarks and the compatibility check compare with.
RELEASED := 8cf44a89c5e72147a063e835d03b1ffe3b225d05
FUZZ_TIME ?= 2m
BENCH_FLAGS ?=

# Tests run in their package's folder, so the data's path must be absolute.
ifneq ($(CERTIPOSE_DATA),)
override CERTIPOSE_DATA := $(abspath $(CERTIPOSE_DATA))
export CERTIPOSE_DATA
endif

.PHONY: build demo install test test-long test-certifiers test-race test-kernels fuzz lint check-api peers bench-programs bench bench-paper dist check-dist clean help

build: ## Build bin/certipose
	$(BUILD) -o bin/certipose ./cmd/certipose

demo: build ## Simulate two scans of a room, then register and certify them
	bin/certipose demo out/demo

install: ## Install certipose into Go's bin folder
	$(subst go build,go install,$(BUILD)) ./cmd/certipose

test: ## Run the tests; with CERTIPOSE_DATA set, on real data too
	go test ./...

test-long: ## Run the tests with all their seeds and sizes
	CERTIPOSE_LONG=1 go test -timeout 2h ./...

test-certifiers: ## Check the two certifiers against each other on 1000 hard instances
	CERTIPOSE_LONG=1 go test -timeout 1h -run TestCertifiersAgree ./certify

test-race: ## Run concurrent library calls under the race detector
	go test -race -run Concurrent $$(grep -rl --exclude-dir bin --include '*_test.go' '^func Test.*Concurrent' . | xargs -n 1 dirname | sort -u)

test-kernels: ## Test the OpenBLAS build, and the arm64 build under qemu-user
	go test -tags openblas ./internal/dense
	GOARCH=arm64 go test -exec qemu-aarch64 -run 'Kernels|Products|Cholesky|Trsm|OnHard' -skip /go ./internal/dense
	GOARCH=arm64 go test -exec qemu-aarch64 ./internal/nearest

fuzz: ## Run each fuzz target for FUZZ_TIME
	scripts/fuzz $(FUZZ_TIME)

lint: $(LINT) ## Run golangci-lint, and check the manual's links
	$(LINT) run ./...
	scripts/check-links .

$(LINT):
	GOBIN=$(abspath $(dir $@)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

check-api: $(APIDIFF) ## Check that every exported name of the last release is kept
	scripts/check-api $(APIDIFF) $(RELEASED)

$(APIDIFF):
	GOBIN=$(abspath $(dir $@)) go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

peers: ## Install the peers of the benchmarks and of the readers' tests
	scripts/debian-packages libopenblas-dev coinor-csdp sdpa python3-open3d python3-opencv python3-rosbag python3-sensor-msgs
	scripts/node-peers

bin/released/go.mod:
	scripts/released-source $(RELEASED) bin/released

bin/certipose-released: bin/released/go.mod
	cd bin/released && CGO_ENABLED=0 go build -buildvcs=false -o ../certipose-released ./cmd/certipose

bench-programs: peers build
	$(BUILD) -o bin/ ./bench/kernels ./bench/compare
	go build -tags openblas -o bin/kernels-openblas ./bench/kernels

bench: bench-programs bin/certipose-released ## Benchmark beside the peers and the last release
	mkdir -p out
	bin/compare -released bin/certipose-released -plot out/performance.png $(BENCH_FLAGS)

bench-paper: bench-programs ## Run only the STRIDE paper's four tables, at full size
	bin/compare -paper $(BENCH_FLAGS)

dist: ## Build archives and checksums in dist/
	scripts/dist $(VERSION)

check-dist: dist ## Try the Linux archive, and import the module from a git URL
	scripts/check-dist $(VERSION)

clean: ## Remove what the other targets made
	rm -rf bin dist out

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 18
