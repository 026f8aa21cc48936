# The everyday targets. `make help` lists them.

GOLANGCI_LINT ?= $(shell command -v golangci-lint || echo $$(go env GOPATH)/bin/golangci-lint)

.PHONY: build test lint bench bench-cluster compose-test help

build: ## build the static binary bin/snapgrad
	CGO_ENABLED=0 go build -trimpath -o bin/snapgrad ./cmd/snapgrad

test: ## run the tests; those that need ../shared or a peer's tools are skipped without them
	go test ./...

lint: ## check the formatting, and run go vet and golangci-lint
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "not formatted: $$unformatted"; exit 1; }
	go vet -tags compose ./...
	$(GOLANGCI_LINT) run --build-tags compose

bench: build ## time snapgrad against LIBLINEAR: make bench FILES="a.svm b.svm" [FLAGS="-c 100"]
	@go build -o bin/compare ./internal/compare
	@bin/compare -snapgrad bin/snapgrad $(FLAGS) $(FILES)

bench-cluster: ## time training across processes: make bench-cluster FILES="a.svm b.svm"
	go run ./internal/clusterbench $(FILES)

compose-test: ## train in real containers, through a killed and a cut-off worker
	go test -tags compose -count=1 -timeout 10m ./internal/clustertest -run TestCompose

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1: /p' Makefile
