"""The controls of a page, each tied to a value of the session, which `show` keeps them true to."""

import threading
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import ipywidgets as widgets

from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.parts import Act, hint
from nanowire_lab.ui.widgets.slider import Scale, Slider

Access = tuple[Callable[[], Any], Callable[[Any], object]]
Hint = str | Callable[[], str]


def _now(value: Any) -> Any:
    return value() if callable(value) else value


class Controls:
    """Makes controls. Each has the CSS class nl-name, a pair (read, write), and a hint in HTML."""

    def __init__(self, session: Session, act: Act, is_waiting: Callable[[Hashable], bool]) -> None:
        self.session, self.act, self._is_waiting = session, act, is_waiting
        self._shows: dict[str, Callable[[], object]] = {}
        self._hints: dict[widgets.HTML, Hint] = {}
        self._showing_thread: int | None = None

    def setting(self, name: str) -> Access:
        """To a field of the design's `Settings`."""
        session = self.session
        return lambda: getattr(session.design.settings, name), lambda x: session.change_settings(
            **{name: x}
        )

    def field(self, name: str) -> Access:
        """To a field of the design."""
        session = self.session
        return lambda: getattr(session.design, name), lambda x: session.change_fields(**{name: x})

    def slider(
        self,
        name: str,
        label: str,
        scale: Scale | Callable[[], Scale],
        access: Access,
        text: Hint = "",
        *,
        unit: str = "",
        form: str = ".4g",
        parse: Callable[[str], float] | None = None,
        live: bool = True,
    ) -> widgets.Box:
        """A `Slider`. By default a length may be typed in any unit, and others in their own."""
        read, write = access
        units = {"%": {"%": 1}, "°": dict.fromkeys(("°", "deg", "degrees"), 1)}.get(unit, {})
        parse = parse or (quantities.length_nm if unit == "nm" else quantities.in_units(units))
        widget = Slider(
            label,
            lambda: _now(scale),
            parse,
            lambda get: self.act(lambda: write(get()), name),
            live,
        )
        return self._boxed(name, widget, lambda: widget.show(read(), unit, form), text)

    def menu(
        self,
        name: str,
        label: str,
        options: Mapping[str, Any] | Callable[[], Mapping[str, Any]],
        access: Access,
        text: Hint = "",
        kind: Any = widgets.Dropdown,
    ) -> widgets.Box:
        """A choice between labelled values."""
        widget, (read, write) = kind(description=label), access

        # The widget holds only the labels, since it takes a value of None for no choice.
        def show() -> None:
            present, value = _now(options), read()
            if widget.options != tuple(present):
                widget.options = tuple(present)
            widget.value = next(key for key, each in present.items() if each == value)

        return self.plain(name, widget, (read, lambda key: write(_now(options)[key])), text, show)

    def check(self, name: str, label: str, access: Access, text: Hint = "") -> widgets.Box:
        """A box to tick."""
        return self.plain(name, widgets.Checkbox(description=label, indent=False), access, text)

    def words(
        self, name: str, label: str, example: str, access: Access, text: Hint = ""
    ) -> widgets.Box:
        """A line of text."""
        widget = widgets.Text(description=label, placeholder=example, continuous_update=False)
        return self.plain(name, widget, access, text)

    def plain(
        self, name: str, widget: Any, access: Access, text: Hint = "", show: Any = None
    ) -> widgets.Box:
        """Any widget that has a `value`."""

        def changed(change: Any) -> None:
            if self._showing_thread != threading.get_ident():
                self.act(lambda: access[1](change["new"]), name)

        widget.observe(changed, "value")
        return self._boxed(
            name, widget, show or (lambda: setattr(widget, "value", access[0]())), text
        )

    def _boxed(self, name: str, widget: Any, show: Callable[[], object], text: Hint) -> widgets.Box:
        self._shows[name], children = show, [widget]
        if text:
            children.append(hint())
            self._hints[children[-1]] = text
        return (widgets.VBox(children) if text else widget).add_class(f"nl-{name}")

    def show(self) -> None:
        """Bring every control in line with the session, but for one whose move is still waiting."""
        self._showing_thread = threading.get_ident()
        try:
            for name, show in self._shows.items():
                if not self._is_waiting(name):
                    show()
            for widget, text in self._hints.items():
                widget.value = _now(text)
        finally:
            self._showing_thread = None
