"""What every panel gets: one desk, and the page's services."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from nanowire_lab.structure.design import Design
from nanowire_lab.ui.background.findings import Findings
from nanowire_lab.ui.background.workers import Workers
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.state.desks import Desk, Desks
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.views.analysis import Analysis
from nanowire_lab.ui.views.words import file_stem
from nanowire_lab.ui.widgets.controls import Access


class Tell(Protocol):
    """Shows a notice."""

    def __call__(self, text: str, remedy: Remedy | None = None) -> None: ...


@dataclass(frozen=True)
class Workplace:
    """`offer(name, data)` has the browser save a file."""

    desks: Desks
    desk: Desk
    workers: Workers
    findings: Findings
    analysis: Analysis
    tell: Tell
    offer: Callable[[str, bytes], None]

    @property
    def session(self) -> Session:
        """The desk's."""
        return self.desk.session

    @property
    def design(self) -> Design:
        """The desk's."""
        return self.desk.design

    def setting(self, name: str) -> Access:
        """To a field of the design's `Settings`."""

        def write(value: object) -> None:
            self.session.change_settings(**{name: value})

        return lambda: getattr(self.design.settings, name), write

    def field(self, name: str) -> Access:
        """To a field of the design."""

        def write(value: object) -> None:
            self.session.change_fields(**{name: value})

        return lambda: getattr(self.design, name), write

    def tell_of_opening(self, text: str) -> None:
        """A notice of a design that has replaced another."""
        desk = self.desks.open
        self.tell(text, Remedy("Back to the wire before", desk.session.undo))

    def file_name(self, ending: str, design: Design | None = None) -> str:
        """For a file of the design on view, or of another."""
        return file_stem(design or self.design) + ending
