# A thin front to CMake. Each target first installs the packages that it lacks; see
# scripts/packages.txt. Pass options on with, for example, CMAKE_FLAGS=-DCMAKE_BUILD_TYPE=Debug.
BUILD ?= build
JOBS ?= $(shell nproc)
CMAKE_FLAGS ?=

MAKEFLAGS += --no-print-directory
.NOTPARALLEL:
.PHONY: all demo test bench package lint sanitize fuzz clean

all:
	@scripts/install-packages build
	@scripts/install-packages page || echo "Going on without the page."
	cmake -S . -B "$(BUILD)" --log-level=NOTICE $(CMAKE_FLAGS)
	cmake --build "$(BUILD)" --parallel $(JOBS)

demo: all
	"$(BUILD)/bin/stillpoint" demo

test:
	@scripts/install-packages build page test
	cmake -S . -B "$(BUILD)" --log-level=NOTICE -DSTILLPOINT_TESTS=ON $(CMAKE_FLAGS)
	cmake --build "$(BUILD)" --parallel $(JOBS)
	cd "$(BUILD)" && ctest --output-on-failure --no-tests=error --parallel $(JOBS)

# ROWS="calls pause" runs only those.
bench:
	@scripts/install-packages build test bench
	cmake -S . -B "$(BUILD)" --log-level=NOTICE -DSTILLPOINT_TESTS=ON -DSTILLPOINT_BENCH=ON $(CMAKE_FLAGS)
	cmake --build "$(BUILD)" --parallel $(JOBS)
	STILLPOINT_BUILD="$(BUILD)" "$$(scripts/find-python)" -B tests/bench/run.py $(ROWS)

package:
	@scripts/install-packages build package
	cmake -S . -B build-package --log-level=NOTICE -DCMAKE_INSTALL_PREFIX=/usr $(CMAKE_FLAGS)
	cmake --build build-package --parallel $(JOBS)
	cd build-package && cpack

lint:
	@scripts/install-packages build page test bench lint
	JOBS=$(JOBS) scripts/lint

sanitize:
	@scripts/install-packages build test
	JOBS=$(JOBS) scripts/sanitize

fuzz:
	@scripts/install-packages build test fuzz
	JOBS=$(JOBS) scripts/fuzz

# It removes only folders that CMake made, whatever BUILD is set to.
clean:
	@for folder in "$(BUILD)" build-package build-lint build-asan build-tsan build-fuzz build-fuzz-short; do \
	    if [ -f "$$folder/CMakeCache.txt" ] && [ ! -f "$$folder/CMakeLists.txt" ]; then \
	        echo "rm -r $$folder"; rm -rf "$$folder" || exit; \
	    fi; \
	done
