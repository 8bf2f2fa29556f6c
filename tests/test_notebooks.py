"""The lessons, run in a real kernel as a student would, and then their solutions."""

import itertools
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NUMBERS = {path: int(path.name.partition("_")[0]) for path in FOLDER.glob("[1-9]*.ipynb")}
LESSONS = sorted(NUMBERS, key=NUMBERS.get)
# This only ends a cell that hangs. A slow machine needs two minutes for some.
HANG_SECONDS = 600
# `interact` shows an error in the page instead of raising it, so its function is called directly.
EVERY_CONTROL_AT_BOTH_ENDS = """
import ipywidgets as _widgets

_toys = [getattr(each, "widget", None) for each in list(globals().values())]
_toys = [each for each in _toys if isinstance(each, _widgets.interactive)]
assert _toys
for _toy in _toys:
    _toy.f(**_toy.kwargs)
    for _name, _control in zip(_toy.kwargs, _toy.kwargs_widgets):
        _ends = getattr(_control, "options", None) or (_control.min, _control.max)
        for _end in _ends:
            _value = 10**_end if isinstance(_control, _widgets.FloatLogSlider) else _end
            _toy.f(**_toy.kwargs | {_name: _value})
"""


def test_the_course_has_thirteen_lessons_and_each_leads_to_the_next():
    assert sorted(NUMBERS.values()) == list(range(1, 14))
    for path, following in itertools.pairwise(LESSONS):
        assert following.name in nbformat.read(path, 4).cells[-1].source


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_holds_no_outputs_and_its_links_lead_somewhere(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None
        assert all(
            (FOLDER / name).exists() for name in re.findall(r"\]\(([\w/]+\.\w+)\)", cell.source)
        )


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_with_its_solutions_and_its_widgets(path, tmp_path, monkeypatch):
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(path, 4)
    text = "\n".join(cell.source for cell in notebook.cells)
    solutions = re.findall(r"(?s)<details>.*?```python\n(.*?)```\s*</details>", text)
    assert len(solutions) == text.count("<details>") >= 3
    notebook.cells += map(nbformat.v4.new_code_cell, [EVERY_CONTROL_AT_BOTH_ENDS, *solutions])
    client = NotebookClient(
        notebook, timeout=HANG_SECONDS, resources={"metadata": {"path": tmp_path}}
    )
    # nbclient's stand-in for Output widgets can make it miss the kernel's reply until its time-out.
    client.comm_open_handlers.clear()
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_opens_with_its_aims_and_a_small_figure_and_has_work_by_hand(path):
    first, *cells = nbformat.read(path, 4).cells
    figure = f"figures/lesson_{NUMBERS[path]}.png"
    assert all(
        words in first.source for words in ("You will learn", "You need", "It takes", figure)
    )
    assert (FOLDER / figure).stat().st_size < 60_000
    assert any("*By hand.*" in cell.source and "check(" in cell.source for cell in cells)


def test_the_students_copy_has_the_exercises_and_figures_but_no_solutions(command):
    command("lessons", "course", "--without-solutions")
    for path in LESSONS:
        full, bare = (nbformat.read(each, 4) for each in (path, Path("course", path.name)))
        nbformat.validate(bare)
        assert len(bare.cells) == len(full.cells)
        text = "".join(cell.source for cell in bare.cells)
        assert "**3.**" in text
        assert "Show the solution" not in text
        assert "```" not in text
        assert Path("course", "figures", f"lesson_{NUMBERS[path]}.png").exists()


def test_a_students_copy_onto_a_full_one_says_that_the_solutions_are_still_there(command):
    assert command("lessons", "course")["warnings"] == []
    (warning,) = command("lessons", "course", "--without-solutions")["warnings"]
    assert f"still there, in {len(LESSONS)} notebooks" in warning
