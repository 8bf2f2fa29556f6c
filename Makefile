# Every target makes what it needs in .venv, from nothing but Python 3.11 or later. Those that
# run tests need 3.13 or earlier, as treams does.
PYTHON ?= python3
BIN := .venv/bin
BROWSERS := chromium chromium-browser google-chrome
# Without cached bytecode, each new kernel compiles SciPy and matplotlib again.
unexport PYTHONDONTWRITEBYTECODE
# Two test processes fill two cores, so BLAS gets no more. And glibc keeps the memory of large arrays
# that are freed, since a virtual machine is slow to hand it out again.
PYTEST := OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=536870912 \
	$(BIN)/pytest -n 2

.PHONY: run lab quick test bench figures browser mesher test-python

run: .venv/with-lab
	$(BIN)/nanowire-lab dashboard $(ARGS)

lab: .venv/with-lab
	$(BIN)/jupyter lab notebooks $(ARGS)

quick: .venv/with-test
	$(BIN)/ruff check .
	$(PYTEST) -m quick $(ARGS)

test: .venv/with-test browser mesher
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(PYTEST) --dist loadgroup $(ARGS)

bench: .venv/with-test .venv/with-elements browser
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

figures: .venv/with-test browser
	PYTHONPATH=tests $(BIN)/python docs/make_figures.py $(ARGS)

# gmsh's wheel needs some of X's libraries, even without a window.
mesher: .venv/with-test
	@$(BIN)/python -c 'import gmsh' 2>/dev/null && exit 0; \
	packages="libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1"; \
	if [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && apt-get install -y -qq --no-install-recommends $$packages >/dev/null; \
	else echo "The tests' gmsh needs these system packages: $$packages"; exit 1; fi

# The browser on PATH, or else Debian's, or else Playwright's own.
browser: .venv/with-test
	@for name in $(BROWSERS); do command -v $$name >/dev/null && exit 0; done; \
	if [ "$$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then \
		apt-get update -qq && apt-get install -y -qq --no-install-recommends chromium >/dev/null; \
	elif [ "$$(id -u)" = 0 ]; then $(BIN)/playwright install --with-deps chromium; \
	else $(BIN)/playwright install chromium; fi

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/with-test: | test-python

test-python:
	@$(if $(wildcard $(BIN)/python),$(BIN)/python,$(PYTHON)) -c 'import sys; sys.exit(sys.version_info >= (3, 14) and \
	"The tests need treams, which stops at Python 3.13. Remove .venv, and give PYTHON=python3.13.")'

# uv is many times faster than pip, but only pip knows a mirror that is set in pip's configuration.
.venv/with-%: pyproject.toml $(wildcard nanowire_lab/ui/static/template/*) | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --reinstall-package nanowire-lab -e '.[$*]' \
		|| $(BIN)/python -m pip install --quiet -e '.[$*]'
	touch $@
