# `make demo` and `make test` work on a fresh clone, with or without ROS 2 installed.

PYTHON ?= python3
# The interpreters of `make test-versions`: pyenv's if it has them, else those on PATH.
find_python = $(firstword $(wildcard $(shell pyenv root 2>/dev/null)/versions/$(1).*/bin/python) python$(1))
PYTHON_HUMBLE ?= $(call find_python,3.10)
PYTHON_JAZZY ?= $(call find_python,3.12)
PYTHON_NEWEST ?= $(call find_python,3.13)

# The tests start Python hundreds of times, and each would compile NumPy and rclpy afresh.
unexport PYTHONDONTWRITEBYTECODE

READY := .venv/ready-$(or $(ROS_DISTRO),wheels)
RECIPE := setup.py scripts/setup_venv.sh $(wildcard scripts/requirements/*.txt) \
	scripts/generate_bindings.py ocsort_ros/messages/definitions.py ocsort_ros/messages/detector_types.py
ISOLATED := scripts/isolated.sh
# A sourced ROS must not leak into environments that bring their own.
UNSOURCED := env -u PYTHONPATH -u LD_LIBRARY_PATH -u AMENT_PREFIX_PATH -u ROS_DISTRO
PYTEST := OPENBLAS_NUM_THREADS=1 $(ISOLATED) .venv/bin/python -m pytest
FIRST_LANE := test/node test/system test/test_accuracy.py
VERSION_SETS := humble jazzy newest
VIDEO_TESTS := test/recordings/test_video.py test/recordings/test_folders.py test/cli/test_footage.py \
	test/cli/test_drivers.py

.PHONY: test-first-lane test-second-lane
.PHONY: setup demo test test-compiled test-video lint test-versions benchmarks-setup clean

setup: $(READY)

$(READY): $(RECIPE)
	@PYTHON=$(PYTHON) scripts/setup_venv.sh .venv $(if $(ROS_DISTRO),system sourced,newest kilted)
	@touch $@

demo: setup
	$(ISOLATED) .venv/bin/ocsort demo

# The whole suite runs in two lanes, as the tests of live nodes spend much of their time waiting.
test: setup
ifdef ARGS
	$(PYTEST) $(ARGS)
else
	$(MAKE) -j2 --output-sync --keep-going test-first-lane test-second-lane
endif

test-first-lane:
	$(PYTEST) -p no:cacheprovider $(FIRST_LANE)

test-second-lane:
	$(PYTEST) $(addprefix --ignore=,$(FIRST_LANE))

# The checkout itself always runs interpreted.
test-compiled: setup
	$(ISOLATED) scripts/compiled.sh -m pytest test/tracking test/messages test/stream test/world \
		test/events $(ARGS)

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

benchmarks-setup: setup
	.venv/bin/python -m pip install -qq --no-deps -r benchmarks/requirements.txt

test-versions: $(addprefix test-,$(VERSION_SETS))

# PyPI has no Humble, so its libraries run with Jazzy's rclpy, the oldest there is.
.venv-humble/ready: SET = $(PYTHON_HUMBLE) humble jazzy
.venv-jazzy/ready: SET = $(PYTHON_JAZZY) jazzy jazzy
.venv-newest/ready: SET = $(PYTHON_NEWEST) newest kilted
.venv-humble-without-ros/ready: SET = $(PYTHON_HUMBLE) humble none
.venv-video/ready: SET = $(PYTHON_JAZZY) newest none

.venv-%/ready: $(RECIPE)
	@$(UNSOURCED) PYTHON=$(firstword $(SET)) scripts/setup_venv.sh $(@D) $(wordlist 2,3,$(SET))
	@touch $@

$(addprefix test-,$(VERSION_SETS) humble-without-ros): test-%: .venv-%/ready
	$(UNSOURCED) $(ISOLATED) $(<D)/bin/python -m pytest $(ARGS)

# PyAV's newest release needs Python 3.12.
test-video: .venv-video/ready
	$(UNSOURCED) $(ISOLATED) $(<D)/bin/python -m pytest $(VIDEO_TESTS) $(ARGS)

clean:
	rm -rf .venv .venv-* build dist *.egg-info
