"""`make bench`, or `make bench ARGS=solver` for some of its parts. Run it on an idle machine."""

import os
import platform
import sys
import warnings

from benchmarks import dashboard, search, solver

PARTS = {"solver": solver.measure, "search": search.measure, "dashboard": dashboard.measure}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; allowed: {', '.join(PARTS)}")
    warnings.filterwarnings("ignore", ".*sph_harm.*", DeprecationWarning)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}")
        for figure in PARTS[name]():
            print(figure, flush=True)
