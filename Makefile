export CGO_ENABLED = 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)
GO_BUILD = go build -ldflags '-s -w -X kontrollwerk/internal/app/cli.Version=$(VERSION)'

COMMANDS = ingest aggregate simulate
PREFIX ?= $(HOME)/.local
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
DIST ?= dist
DIST_FLAGS ?= -trimpath
SHA256 = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: completions install uninstall dist build demo quick test race bench fuzz lint clean

build:
	$(GO_BUILD) -o bin/ ./cmd/...

demo: build
	bin/simulate demo --out bin/demo

completions: build
	mkdir -p bin/share/bash-completion/completions bin/share/zsh/site-functions bin/share/fish/vendor_completions.d
	set -e; for name in $(COMMANDS); do \
		bin/$$name completion bash > bin/share/bash-completion/completions/$$name; \
		bin/$$name completion zsh > bin/share/zsh/site-functions/_$$name; \
		bin/$$name completion fish > bin/share/fish/vendor_completions.d/$$name.fish; \
	done

install: completions
	install -d "$(DESTDIR)$(PREFIX)/bin"
	install $(addprefix bin/,$(COMMANDS)) "$(DESTDIR)$(PREFIX)/bin"
	cp -R bin/share "$(DESTDIR)$(PREFIX)/"

uninstall:
	cd "$(DESTDIR)$(PREFIX)" && for name in $(COMMANDS); do \
		rm -f bin/$$name share/bash-completion/completions/$$name share/zsh/site-functions/_$$name share/fish/vendor_completions.d/$$name.fish; \
	done

dist: completions
	set -e; for platform in $(PLATFORMS); do \
		name=kontrollwerk-$(VERSION)-$$platform; folder="$(DIST)/$$name"; \
		rm -rf "$$folder"; mkdir -p "$$folder/schemas" "$$folder/deploy"; \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(GO_BUILD) $(DIST_FLAGS) -o "$$folder/bin/" $(addprefix ./cmd/,$(COMMANDS)); \
		cp -R bin/share docs examples $(wildcard README.md LICENSE*) "$$folder"; \
		cp -R deploy/helm "$$folder/deploy"; cp schemas/*.avsc "$$folder/schemas"; \
		tar -czf "$$folder.tar.gz" -C "$(DIST)" $$name; rm -r "$$folder"; \
	done
	cd "$(DIST)" && $(SHA256) kontrollwerk-$(VERSION)-*.tar.gz > SHA256SUMS

# The tests create hundreds of stores. In memory, if there is room, that takes a third less CPU time.
IN_MEMORY = $(shell findmnt -bno TARGET,AVAIL,OPTIONS /dev/shm 2>/dev/null | awk '$$2 > 8e9 && $$3 !~ /noexec/ { print $$1; exit }')
quick test race: export TMPDIR := $(or $(TMPDIR),$(IN_MEMORY),/tmp)

# Leaves out the tests that call testenv.Slow: brokers, browsers, built commands and whole months.
quick:
	go test -short -vet=off ./...

test:
	go test -timeout 12m ./...

race:
	CGO_ENABLED=1 go test -race ./pipeline/... ./sinks/... ./internal/store/...

bench: build
	go run ./internal/lab/bench/report $(BENCH_FLAGS)
	go run ./internal/lab/bench/memory

fuzz:
	scripts/fuzz

lint:
	golangci-lint run ./...

clean:
	rm -rf bin dist
