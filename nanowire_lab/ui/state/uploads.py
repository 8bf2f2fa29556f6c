"""A spectrometer's file on a desk. Its text stays, so that the user can have it read otherwise."""

import base64
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from nanowire_lab.errors import InputError
from nanowire_lab.files.measurements import parse_spectrum
from nanowire_lab.scattering.curves import Measurement

# A browser keeps about five million letters for a page, and the designs need room too.
_MOST_KEPT_LETTERS = 600_000


@dataclass(frozen=True, eq=False)
class Upload:
    """The last three are the user's corrections, as `load_spectrum` takes them.

    Attributes:
        measured: None if it could not be read. The `problem` then says why.
    """

    name: str
    text: str
    quantity: str | None = None
    unit: str | None = None
    column: str = ""
    measured: Measurement | None = None
    problem: str = ""

    def read(self, **corrections: Any) -> "Upload":
        """The same file, read anew. A large one takes seconds."""
        new = replace(self, measured=None, problem="", **corrections)
        how = new.quantity, new.unit, new.column or ()
        try:
            return replace(new, measured=parse_spectrum(new.text, new.name, *how))
        except InputError as error:
            return replace(new, problem=f"Could not read {new.name}: {error}.")

    @cached_property
    def record(self) -> list[str | None]:
        """For the browser to keep. A text that is too long is left out."""
        packed = base64.b64encode(zlib.compress(self.text.encode())).decode()
        is_kept = len(packed) <= _MOST_KEPT_LETTERS
        return [self.name, packed if is_kept else None, self.quantity, self.unit, self.column]

    @classmethod
    def of(cls, record: list[Any]) -> "Upload":
        """From a `record`."""
        name, packed, *corrections = record
        if not packed or not (text := zlib.decompress(base64.b64decode(packed)).decode()):
            return cls(name, "", problem=f"The browser could not keep {name}. Add it again.")
        return cls(name, text, *corrections).read()
