import contextvars
import threading

import ipywidgets
import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.files.designs import design_json
from nanowire_lab.scattering.seam import WATCHER
from nanowire_lab.scattering.spectra import growing_scan
from nanowire_lab.ui.background.loop import Loop
from nanowire_lab.ui.background.spectra import Wanted
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.state import session as sessions
from nanowire_lab.ui.state.desks import Desks, Pin
from nanowire_lab.ui.state.keepsakes import keepsakes, restore
from nanowire_lab.ui.state.session import MOST_UNDOS, Session
from nanowire_lab.ui.state.tasks import BEST_WIRE, MY_SAMPLE, PAPER, POLARISER
from nanowire_lab.ui.widgets import quantities


def stepped(session, count):
    session.play()
    for _ in range(count):
        session.stride()()()
    session.pause()
    return session


def shape(session):
    return session.design.wire.spine(np.linspace(0, 1, 30))


@pytest.fixture
def session():
    session = Session(lab.start(), "helix")
    session.set_length(2)
    return stepped(session, 20)


def test_pausing_does_not_change_where_a_run_goes():
    start = lab.start(length_wavelengths=2, settings=lab.Settings(max_steps=20))
    paused = stepped(stepped(Session(start), 7), 13)
    assert np.array_equal(paused.design.wire.points_nm, lab.optimize(start).wire.points_nm)


def test_a_change_carries_on_from_the_present_shape(session):
    before = shape(session)
    session.change_settings(curvature_weight=0.1)
    stepped(session, 1)
    assert session.design.steps == 21
    assert np.abs(shape(session) - before).max() < 0.1 * session.design.wavelength_nm
    assert session.run.rows[-2].curvature_penalty == pytest.approx(
        200 * session.run.rows[-3].curvature_penalty
    )


def test_the_frequency_keeps_the_size_in_nm_until_the_wire_is_rescaled(session):
    before = session.design
    session.set_light(before.material, 625)
    assert session.design.wire is before.wire
    session.rescale()
    assert session.design.length_wavelengths == pytest.approx(before.length_wavelengths)
    assert session.design.thickness_nm == pytest.approx(0.8 * before.thickness_nm)


def test_many_changes_during_a_run_do_not_stretch_the_wire(session):
    for _ in range(150):
        session.change_settings()
        stepped(session, 2)
    assert session.design.length_wavelengths == pytest.approx(2, rel=2e-3)


@pytest.mark.parametrize(
    "discard",
    [
        Session.reset,
        lambda session: session.new_start("straight", 4),
        lambda session: session.open(lab.gallery("gold-500")),
    ],
)
def test_whatever_replaces_a_result_can_be_undone_and_redone(session, discard):
    result = session.design
    discard(session)
    replacement = session.design
    assert replacement.wire is not result.wire
    session.undo()
    assert (session.design, len(session.run.rows)) == (result, 21)
    session.redo()
    assert session.design is replacement


def test_a_branch_keeps_the_past_and_leaves_the_old_future_to_undo(session):
    end = shape(session)
    session.seek(5)
    session.change_settings(twist_weight=0)
    stepped(session, 2)
    assert [row.step for row in session.run.rows] == [0, 1, 2, 3, 4, 5, 5, 6, 7]
    session.undo()
    session.seek(999)
    assert np.array_equal(shape(session), end)


def test_many_idle_starts_do_not_push_a_result_out_of_reach(session):
    result = session.design
    for seed in range(2 * MOST_UNDOS):
        session.new_start("helix", seed)
    assert len(session.undos) == MOST_UNDOS
    assert session.undos[0].design is result


def test_a_long_history_is_thinned_and_keeps_both_ends(monkeypatch):
    monkeypatch.setattr(sessions, "MOST_SNAPSHOTS", 12)
    monkeypatch.setattr(sessions, "_EARLY", 3)
    session = Session(lab.start(length_wavelengths=2))
    for _ in range(40):
        stepped(session, 1)
    steps = [each.design.steps for each in session.run.snapshots]
    assert len(steps) <= 12
    assert steps == sorted(steps)
    assert (*steps[:3], steps[-1]) == (0, 1, 2, 40)


def test_a_stride_that_a_change_overtakes_is_void_and_one_that_a_pause_overtakes_waits(session):
    session.play()
    take = session.stride()()
    session.pause()
    take()
    assert session.design.steps == 20
    session.play()
    assert session.design.steps == 21
    take = session.stride()()
    session.change_settings(twist_weight=0)
    take()
    assert (session.design.steps, session.design.settings.twist_weight) == (21, 0)


def test_a_refused_change_leaves_the_design_as_it_was(session):
    session.change(session.design.with_aspect_ratio(4))
    before = session.design
    with pytest.raises(lab.InputError, match="undamped resonance"):
        session.set_light(lab.material(-4), 500)
    assert session.design is before


def test_visiting_another_task_pauses_a_run_and_keeps_its_design():
    desks = Desks()
    paper = desks.open
    design = stepped(paper.session, 3).design
    paper.session.play()
    assert desks.visit(MY_SAMPLE).design.is_array
    assert not paper.session.running
    assert desks.visit(PAPER).design is design


def test_a_run_that_was_paused_in_mid_stride_goes_on_after_a_visit_to_another_task():
    desks = Desks()
    session = desks.open.session
    session.play()
    session.stride()
    session.pause()
    desks.visit(MY_SAMPLE)
    assert not desks.visit(PAPER).session.is_striding


@pytest.mark.parametrize(
    ("name", "task"),
    [("gold-400", PAPER), ("gold-400-20nm", BEST_WIRE), ("polariser-red", POLARISER)],
)
def test_a_design_opens_in_the_task_that_is_about_it(name, task):
    assert Desks(lab.gallery(name)).open.task is task


def test_the_texts_in_the_browser_bring_back_every_desk():
    desks = Desks()
    desks.open_design(lab.gallery("polariser-red"))
    sample = desks.visit(MY_SAMPLE)
    sample.pin, sample.range_nm = Pin("mine", lab.gallery("gold-400")), (600, 900)
    restored = Desks()
    restore(restored, {name: text() for name, (_, text) in keepsakes(desks).items()})
    assert restored.open.task is MY_SAMPLE
    assert (restored.open.pin.name, restored.open.range_nm) == ("mine", (600, 900))
    assert design_json(restored.visit(POLARISER).design) == design_json(
        lab.gallery("polariser-red")
    )


def test_only_the_last_move_of_a_slider_is_carried_out_and_a_failure_is_explained():
    done, complaints = [], []
    loop = Loop(lambda: None, complaints.append)
    for value in range(3):
        loop.request(lambda value=value: done.append(value), "slider")
    loop.request(lambda: 1 / 0)
    loop.request(lambda: done.append("click"))
    loop.turn()
    assert done == [2, "click"]
    assert complaints == ["The solver failed (ZeroDivisionError: division by zero)"]


def test_on_a_worker_the_latest_request_wins_and_ends_the_one_before():
    loop, began, done = Loop(lambda: None, pytest.fail), threading.Event(), []
    worker = Worker(loop, "work")

    def endless():
        began.set()
        while True:
            worker.report(0, 1)

    worker.want("first", endless)
    began.wait()
    for key in ("second", "third", "third"):
        worker.want(key, lambda key=key: [lambda: done.append(key)])
    while worker.busy_seconds:
        loop.turn()
    worker.close()
    assert done == ["third"]


def test_a_scan_can_be_cancelled_before_it_has_its_first_point():
    """So a slider need not wait while the matrices for a whole band are assembled."""
    heard = []

    def cancel(done, total):
        heard.append(total)
        raise KeyboardInterrupt

    context = contextvars.copy_context()
    context.run(WATCHER.set, cancel)
    designs = Wanted(MY_SAMPLE.first(), (600, 900)).illuminated()
    with pytest.raises(KeyboardInterrupt):
        context.run(next, growing_scan(designs, designs[0].light, "nm"))
    assert heard == [0]


@pytest.mark.parametrize(
    ("text", "thz"),
    [
        ("193.4", 193.4),
        ("473,6 THz", 473.6),
        ("633 nm", 473.606),
        ("1.55µm", 193.414),
        ("2 eV", 483.598),
    ],
)
def test_a_typed_colour_keeps_its_digits_and_its_unit(text, thz):
    assert quantities.frequency_thz(text) == pytest.approx(thz, abs=1e-3)


@pytest.mark.parametrize("text", ["fast", "3 kg", "1,200", "5 THz", "1e999", ""])
def test_a_typed_length_that_is_none_is_refused(text):
    with pytest.raises(lab.InputError):
        quantities.length_nm(text)


def test_a_dashboard_is_one_call_and_shows_the_given_design(optimised):
    board = lab.dashboard(optimised)
    assert isinstance(board, ipywidgets.Widget)
    assert board.design is optimised
    board.close()


def test_stop_ends_a_run_even_if_its_slow_step_is_just_over():
    board = lab.dashboard()
    session = board._desks.open.session
    session.play()
    assert board._workers.slow is None
    board._stop()
    board.close()
    assert not session.wants_steps


def test_a_change_of_a_result_leaves_it_to_undo_and_a_step_has_one_design(session):
    result = session.design
    session.change_settings(twist_weight=0)
    session.change_settings(twist_weight=1)
    steps = [each.design.steps for each in stepped(session, 2).run.snapshots]
    assert steps == list(range(23))
    session.undo()
    assert session.design is result


def test_a_drastic_change_resumes_no_converged_run_and_a_refused_one_leaves_no_trace(session):
    session.run.stop_reason, undos = "converged", len(session.undos)
    with pytest.raises(lab.InputError), session.undoable():
        session.change_settings(twist_weight=-1)
    assert (len(session.undos), session.stop_reason) == (undos, "converged")
    with session.undoable():
        session.set_light(lab.material("gold"), 400)
    assert (len(session.undos), session.running) == (undos + 1, False)


def test_a_result_that_a_new_start_has_replaced_outlasts_a_reload():
    desks = Desks()
    result, desks.open.is_touched = stepped(desks.open.session, 3).design, True
    desks.open.session.new_start("helix", 1)
    restored = Desks()
    restore(restored, {name: text() for name, (_, text) in keepsakes(desks).items()})
    restored.open.session.undo()
    assert design_json(restored.open.design) == design_json(result)
