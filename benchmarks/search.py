"""A whole search under each model."""

from benchmarks.measuring import Figure, run_command, treams_seconds


def measure():
    before = treams_seconds()
    took, megabytes = run_command("search", "--frequency", 600, "--workers", 2, "--out", "found")
    unit = (before + treams_seconds()) / 2
    yield Figure("100 starts on two workers, silver at 600 THz", took, "s")
    yield Figure("the same in treams evaluations", took / unit, "", "<= 1500")
    yield Figure("peak memory of the largest process", megabytes, "MB", "<= 500")
    options = "--frequency", 400, "--starts", 32, "--workers", 2, "--out", "found"
    took, megabytes = run_command("search", "--model", "full-wave", *options)
    yield Figure("32 full-wave starts on two workers, silver at 400 THz", took, "s", "<= 300")
    yield Figure("peak memory of the largest process", megabytes, "MB")
