"""Keeping a command from destroying a file, and a long run from losing its work."""

import itertools
import os
import signal
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.files.designs import design_record, is_json, to_json
from nanowire_lab.files.export import PICTURE_MARK, suffix_of
from nanowire_lab.files.storage import check_writable, is_same_file, read_text, write_atomically
from nanowire_lab.optimisation.compliance import complying
from nanowire_lab.optimisation.optimizer import Optimizer

_INPUTS = {
    "file": "FILE",
    "start": "--start",
    "material": "--material",
    "cross_section": "--cross-section",
    "substrate": "--substrate",
    "sizes": "--sizes",
}
_SAVE_SECONDS = 2.0


def check_outputs(args: Namespace, *outputs: tuple[str | Path | None, Sequence[str]]) -> None:
    """Refuse, before any work, an output with a wrong suffix, or one that is an input or another.

    A design that `--start` or a fit continues may be replaced by its `--out`.
    """
    given = {label: getattr(args, name, None) for name, label in _INPUTS.items()}
    for option in ("layer", "coat"):
        films = enumerate(getattr(args, option, None) or (), 1)
        given |= {f"--{option} {number}": name for number, (name, _) in films}
    others = enumerate(getattr(args, "others", None) or (), 1)
    given |= {f"--with {number}": name for number, name in others}
    measured = enumerate(np.ravel(getattr(args, "measured", None) or ()).tolist(), 1)
    given |= {"--measured" + f" {number}" * (number > 1): name for number, name in measured}
    taken = {label: path for label, path in given.items() if path and os.path.isfile(path)}
    resumed = "FILE" if getattr(args, "is_resumed", False) else "--start"
    for number, (path, suffixes) in enumerate(outputs):
        if path is None:
            continue
        suffix = suffix_of(path, suffixes)
        for label, other in taken.items():
            continued = (number, suffix) == (0, ".json") and label == resumed
            if is_same_file(path, other) and not (continued and is_json(read_text(other))):
                raise InputError(
                    f"{path} is also this command's {label}, which would be lost; give another name"
                )
        if Path(path).parent.is_dir() or not getattr(args, "makes_folder", False):
            check_writable(path)
        taken[f"output {number + 1}"] = path


def free_name(stem: str, suffix: str) -> str:
    """For an output that the user has not named: it replaces nothing but a picture of ours."""
    mark = b"Software\0" + PICTURE_MARK.encode()
    for number in itertools.count(1):
        path = Path(f"{stem}{f'_{number}' if number > 1 else ''}{suffix}")
        with suppress(OSError):
            if not os.path.lexists(path) or (
                not path.is_symlink() and mark in path.read_bytes()[:400]
            ):
                break
    return str(path)


@contextmanager
def interruptions() -> Iterator[list[int]]:
    """Note Ctrl-C or a closed terminal in a list, so that neither lands in the middle of a step."""
    seen: list[int] = []
    kinds = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    # Under nohup a closed terminal must not end the run.
    kinds = [
        kind for kind in kinds if kind == signal.SIGINT or signal.getsignal(kind) != signal.SIG_IGN
    ]
    before = [signal.signal(kind, lambda number, _: seen.append(number)) for kind in kinds]
    try:
        yield seen
    finally:
        for kind, handler in zip(kinds, before, strict=True):
            signal.signal(kind, handler)


@contextmanager
def saving_drafts(out: str) -> Iterator[Callable[[Optimizer], None]]:
    """Gives a function to call after each step, which saves the design every two seconds.

    A draft goes to `out` if that is a .json file, and else beside it until the run has ended.
    If the command fails, an older `out` comes back, and the draft stays beside it.
    """
    beside = Path(free_name(f"{out}.draft", ".json"))
    path = Path(out) if out.lower().endswith(".json") else beside
    old = path.read_bytes() if path.exists() else None
    draft = b""
    due = time.monotonic() + _SAVE_SECONDS

    def keep(run: Optimizer) -> None:
        nonlocal draft, due
        if time.monotonic() > due:
            with suppress(InputError):
                draft = to_json(design_record(complying(run.design, is_precious=True)))
                write_atomically(path, draft)
            due = time.monotonic() + _SAVE_SECONDS

    try:
        yield keep
    except InputError as error:
        if not draft:
            raise
        write_atomically(beside, draft)
        if old is not None:
            write_atomically(path, old)
        elif path != beside:
            path.unlink(missing_ok=True)
        raise InputError(f"{error}; the last draft is in {beside}") from None
    beside.unlink(missing_ok=True)
