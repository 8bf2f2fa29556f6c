"""The texts that the browser keeps, and that bring all desks back after a reload.

A desk has three, so that what seldom changes is seldom sent: its work, its past and its uploads.
"""

import json
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from nanowire_lab.files.designs import design_record, from_record, parse_json, to_json
from nanowire_lab.optimisation.fitting.result import Fit, Row
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.state.desks import Desk, Desks, Pin, Series
from nanowire_lab.ui.state.session import Spreads
from nanowire_lab.ui.state.tasks import TASKS
from nanowire_lab.ui.state.uploads import Upload

# For the browser to keep: by its name, a value that changes with it, and what makes its text.
Keepsakes = dict[str, tuple[Hashable, Callable[[], str]]]
# The last design is also kept for later visits.
LAST_DESIGN, _OPEN_TASK = "design", "task"
# So many results that Undo can reach are kept, and about so many rows of a history.
_KEPT_UNDOS, _KEPT_ROWS = 2, 300


def _text(record: dict[str, object]) -> str:
    """A sample's history has NaN for its JHS, which a design's file would refuse."""
    return json.dumps(record, default=lambda each: each.tolist())


def _spreads(pairs: list[Any]) -> Spreads:
    return tuple(map(tuple, pairs))


def _work(desk: Desk) -> tuple[Hashable, Callable[[], str]]:
    """The design at the end of the history, and all that is laid out around it."""
    run, pin, fit = desk.session.run, desk.pin, desk.fit
    design = run.latest if desk.is_touched else None
    plain = {
        "start": (run.shape if desk.session.is_fresh else None, run.seed),
        "spreads": run.spreads,
        "stop_reason": run.stop_reason,
        "view": desk.view,
        "range_nm": desk.range_nm,
        "sweep": desk.sweep,
        "varied": tuple(sorted(desk.varied)),
    }

    def text() -> str:
        designs = {
            "design": design and design_record(design),
            "pin": pin and [pin.name, design_record(pin.design), pin.spreads],
            "fit": fit and [fit.rows, fit.warnings, fit.stop_reason],
        }
        return _text({**designs, **plain})

    return (design, pin, fit, *plain.values()), text


def _past(desk: Desk) -> tuple[Hashable, Callable[[], str]]:
    """The results that Undo reaches, the run's first design, and the one that History shows."""
    session, run = desk.session, desk.session.run
    results = [x for x in session.undos if x.latest.steps or (x.is_changed and not x.is_idle)]
    undone = tuple(each.latest for each in results[-_KEPT_UNDOS:])
    earlier = (run.snapshots[0].design,) * (len(run.snapshots) > 1)
    earlier += (run.design,) * session.in_the_past
    stride = len(run.rows) // _KEPT_ROWS + 1

    def text() -> str:
        designs = {"undone": undone, "earlier": earlier}
        records: dict[str, object] = {x: list(map(design_record, y)) for x, y in designs.items()}
        return _text(records | {"rows": run.rows[:-1:stride] + run.rows[-1:]})

    return (undone, earlier, 0 if session.wants_steps else len(run.rows)), text


def _design_text(design: Design) -> str:
    return to_json(design_record(design)).decode()


def keepsakes(desks: Desks) -> Keepsakes:
    """Of all desks."""
    kept: Keepsakes = {}
    for task, desk in desks.by_task.items():
        uploads = partial(json.dumps, [each.record for each in desk.uploads])
        kept[task.label], kept[f"{task.label}/past"] = _work(desk), _past(desk)
        kept[f"{task.label}/uploads"] = desk.uploads, uploads
    design, label = desks.open.session.run.latest, desks.open.task.label
    kept[_OPEN_TASK] = label, lambda: label
    kept[LAST_DESIGN] = design, partial(_design_text, design)
    return kept


def _restore_run(desk: Desk, work: dict[str, Any], past: dict[str, Any]) -> None:
    session, (shape, seed) = desk.session, work["start"]
    for record in past.get("undone", ()):
        session.open(from_record(record))
        session.run.is_changed = True
    session.open(from_record(work["design"]), shape)
    earlier = list(map(from_record, past.get("earlier", ())))
    session.recall(earlier, [Step(*row) for row in past.get("rows", ())])
    session.run.seed, session.run.stop_reason = seed, work.get("stop_reason")
    session.run.is_changed, desk.is_touched = not session.run.rows, True
    if fit := work.get("fit"):
        rows, warnings = tuple(Row(*row) for row in fit[0]), tuple(fit[1])
        desk.last_fit = Fit(desk.design, rows, (), warnings=warnings, stop_reason=fit[2])


def _restore_desk(desk: Desk, texts: Mapping[str, str]) -> None:
    """A tab that an older release has served lacks some of the keys."""
    label = desk.task.label
    work = json.loads(texts[label])
    if work["design"]:
        _restore_run(desk, work, json.loads(texts.get(f"{label}/past", "{}")))
    if work["pin"]:
        name, design, *spreads = work["pin"]
        desk.pin = Pin(name, from_record(design), *map(_spreads, spreads))
    if sweep := work.get("sweep"):
        desk.sweep = Series(sweep[0], tuple(sweep[1]))
    desk.session.run.spreads = _spreads(work.get("spreads", []))
    desk.view, desk.varied = work["view"], set(work.get("varied", ()))
    low, high = work["range_nm"] or (None, None)
    desk.range_nm = low, high
    desk.uploads = tuple(map(Upload.of, json.loads(texts.get(f"{label}/uploads", "[]"))))


def restore(desks: Desks, texts: Mapping[str, str]) -> None:
    """From the texts of `keepsakes`, or from that of the last design alone."""
    if texts.get(_OPEN_TASK) in TASKS:
        for label in TASKS.keys() & texts.keys():
            _restore_desk(desks.visit(TASKS[label]), texts)
        desks.visit(TASKS[texts[_OPEN_TASK]])
    elif LAST_DESIGN in texts:
        desks.open_design(from_record(parse_json(texts[LAST_DESIGN])))
