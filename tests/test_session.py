import ipywidgets
import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.ui.binding import Binding
from nanowire_lab.ui.loop import Loop
from nanowire_lab.ui.session import MOST_FRAMES, MOST_UNDOS, Session


def stepped(session, count):
    session.play()
    for _ in range(count):
        session.step()
    session.pause()
    return session


def shape(session):
    return session.design.wire.spine(np.linspace(0, 1, 30))


@pytest.fixture
def session():
    session = Session()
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
    session.seek(99)
    assert np.array_equal(shape(session), end)


def test_many_idle_starts_do_not_push_a_result_out_of_reach(session):
    result = session.design
    for seed in range(2 * MOST_UNDOS):
        session.new_start("helix", seed)
    assert len(session.undos) == MOST_UNDOS
    assert session.undos[0].design is result


def test_the_history_stays_small_and_keeps_both_ends(session):
    session.change_settings(curvature_weight=0, twist_weight=0)
    stepped(session, 2 * MOST_FRAMES)
    steps = [frame.design.steps for frame in session.run.frames]
    assert len(steps) <= MOST_FRAMES < steps[-1] == session.design.steps
    assert steps == sorted(steps)
    assert steps[:3] == [0, 1, 2]


def test_a_refused_change_leaves_the_design_as_it_was(session):
    session.change(session.design.with_aspect_ratio(4))
    before = session.design
    with pytest.raises(lab.InputError, match="undamped resonance"):
        session.set_light(lab.material(-4), 500)
    assert session.design is before


def test_only_the_last_move_of_a_slider_is_carried_out_and_a_failure_is_explained():
    done, complaints = [], []
    loop = Loop(lambda requested: None, complaints.append)
    for value in range(3):
        loop.request(lambda value=value: done.append(value), "slider")
    loop.request(lambda: 1 / 0)
    loop.request(lambda: done.append("click"))
    loop.turn()
    assert done == [2, "click"]
    assert complaints == ["The solver failed (ZeroDivisionError: division by zero)"]


def test_the_browsers_rounding_of_a_slider_is_not_a_move():
    slider, moves, value = ipywidgets.FloatSlider(step=0.1), [], [1.234]
    binding = Binding(lambda action, _: action(), "x", slider, lambda: value[0], moves.append)
    binding.show()
    value[0] = 2.678
    binding.show()
    for from_the_browser in (1.2, 2.7, 1.2):
        slider.value = from_the_browser
    assert moves == [1.2]


def test_a_dashboard_is_one_call_and_shows_the_given_design(optimised):
    board = lab.dashboard(optimised)
    assert isinstance(board, ipywidgets.Widget)
    assert board.design is optimised
    board.close()
