"""A whole search, in units of treams' evaluations."""

from benchmarks.measuring import Figure, run_command, treams_seconds


def measure():
    before = treams_seconds()
    took, megabytes = run_command("search", "--frequency", 600, "--workers", 2, "--out", "found")
    unit = (before + treams_seconds()) / 2
    yield Figure("100 starts on two workers, silver at 600 THz", took, "s")
    yield Figure("the same in treams evaluations", took / unit, "", "<= 1500")
    yield Figure("peak memory of the largest process", megabytes, "MB", "<= 500")
