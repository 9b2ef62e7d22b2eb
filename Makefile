# Every target installs what it lacks. Those that build network namespaces ask sudo for root.
SUDO := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=CI,ISIS_CAPTURES env "PATH=$(PATH):/usr/sbin:/sbin")
BIN := node_modules/.bin
C_SOURCES := $(shell git ls-files --cached --others --exclude-standard '*.c' '*.h' 2>/dev/null)

.PHONY: build demo test bench check format clean build-tools lab-tools test-tools typescript

build: build-tools typescript

include dataplane/bpf/build.mk
include cmd/trill-cni/build.mk

demo: build lab-tools
	$(SUDO) node dist/lab/demo/main.js

test: check build test-tools
	$(SUDO) $(BIN)/vitest run

bench: build lab-tools
	$(SUDO) node dist/lab/bench/main.js $(BENCH) $(if $(ROUNDS),--rounds=$(ROUNDS))

check: node_modules/.package-lock.json test-tools
	$(BIN)/tsc --noEmit --tsBuildInfoFile node_modules/.cache/check.tsbuildinfo
	$(BIN)/oxlint --type-aware --deny-warnings
	$(BIN)/prettier --check --log-level warn .
	clang-format --dry-run --Werror $(C_SOURCES)

format: node_modules/.package-lock.json test-tools
	$(BIN)/prettier --write --log-level warn .
	clang-format -i $(C_SOURCES)

clean:
	rm -rf dist node_modules/.cache

# Types are checked by `make check`, so that a build stays quick.
typescript: node_modules/.package-lock.json
	@test -d dist || rm -f node_modules/.cache/build.tsbuildinfo
	$(BIN)/tsc --noCheck
	@chmod +x dist/cmd/trill.js

node_modules/.package-lock.json: package-lock.json
	npm ci

build-tools lab-tools test-tools:
	@scripts/install-tools $(@:-tools=)
