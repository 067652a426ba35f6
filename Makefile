export CGO_ENABLED = 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)
GO_BUILD = go build -ldflags '-s -w -X kontrollwerk/internal/cli.Version=$(VERSION)'

.PHONY: build demo test lint clean

build:
	$(GO_BUILD) -o bin/ ./cmd/...

demo: build
	bin/simulate demo --out bin/demo

test:
	go test -timeout 12m ./...

lint:
	golangci-lint run ./...

clean:
	rm -rf bin dist
