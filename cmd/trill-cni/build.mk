CNI_SOURCES := $(wildcard cmd/trill-cni/*.c)

build: dist/trill-cni

# Static, because a host may have no C library that we know. Renamed into place, because it may be running.
dist/trill-cni: $(CNI_SOURCES) $(wildcard cmd/trill-cni/*.h) | build-tools
	@mkdir -p $(@D)
	musl-gcc -std=gnu11 -Os -static -s -Wall -Wextra -Werror -fstack-protector-strong -o $@.partial $(CNI_SOURCES)
	@mv $@.partial $@
