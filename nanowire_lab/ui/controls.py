"""All bound controls of a page, which `show` keeps true to the session."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from nanowire_lab.ui.binding import Binding
from nanowire_lab.ui.parts import Act
from nanowire_lab.ui.session import Session


class Controls:
    """What a panel needs to make its controls."""

    def __init__(self, session: Session, act: Act, is_waiting: Callable[[Any], bool]) -> None:
        self.session, self.act, self._is_waiting = session, act, is_waiting
        self._bindings: list[Binding] = []

    def add(self, *arguments: Any, **options: Any) -> widgets.Box:
        """A new `Binding`'s box."""
        self._bindings.append(Binding(self.act, *arguments, **options))
        return self._bindings[-1].box

    def setting(self, name: str, widget: Any, hint: str, prepare: Any = None) -> widgets.Box:
        """The box of a control for this field of `Settings`."""
        return self.add(
            name.replace("_", "-"),
            widget,
            lambda: getattr(self.session.design.settings, name),
            lambda value: self.session.change_settings(**{name: value}),
            hint,
            prepare,
        )

    def show(self) -> None:
        """Bring every control in line with the session, but for one that the user is moving."""
        for binding in self._bindings:
            if not self._is_waiting(binding.widget):
                binding.show()
