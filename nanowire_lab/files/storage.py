"""The one place where files are read, decoded and written."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nanowire_lab.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 40_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(name: PathLike) -> Iterator[None]:
    """Put a file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def check_size(size: int) -> None:
    """Refuse a file past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"the file has {size / 1e6:.1f} MB; allowed: up to {MAX_FILE_BYTES / 1e6:g} MB"
        )


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a legacy code page, with plain line ends."""
    check_size(len(data))
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits are the same in every code page, and a misread unit is refused as unknown.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Some instruments pad a line of their notes with zeros.
    text = re.sub(r"(?<=[^\0\n])\0{1,200}(?=\r?\n)", "", text)
    if "\0" in text:
        raise InputError("this is not a text file; save a spreadsheet as CSV")
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    """The decoded content of a file."""
    with open(path, "rb") as file:
        check_size(os.fstat(file.fileno()).st_size)
        return decode(file.read(MAX_FILE_BYTES + 1))


def check_writable(path: PathLike) -> None:
    """Fail now, not after the long work whose result goes to `path`."""
    target = Path(os.path.realpath(path))
    with naming(path):
        if target.exists() and not target.is_file():
            raise InputError("this is not a plain file; give a file name")
        # The superuser may write anything, but means the mark no less than others do.
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise InputError("it is write-protected; give another name, or lift the protection")
        if not target.parent.is_dir():
            raise InputError("its folder does not exist")
        if not os.access(target.parent, os.W_OK):
            raise InputError("its folder is not writable")


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two names lead to one file, by any kind of link, or would once it exists."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return len({os.path.normcase(os.path.realpath(each)) for each in (first, second)}) == 1


def make_folder(path: PathLike) -> Path:
    """Create a folder for results, if it is not there."""
    with naming(path):
        Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replace a file all at once: a failure leaves the old one whole."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    with naming(path):
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
