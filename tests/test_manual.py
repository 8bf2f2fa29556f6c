"""The manual's examples run, and its links and tables agree with the code."""

import re
import shlex
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.cli.main import main, make_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block of plain text is a file, whose name ends the paragraph before it.
BLOCK = re.compile(r"(?s)(?:`([\w.]+)`:\n\n)?```(python|sh|text)\n(.*?)```")
EXAMPLE = re.compile(BLOCK.pattern + "|`(nanowire-lab [^`]+)`")
# One serves a page until it is stopped, and the other stands for all commands.
IS_NO_EXAMPLE = re.compile("nanowire-lab (dashboard|COMMAND)")


def text_of(page):
    return page.read_text(encoding="utf-8")


def each_page(keep=lambda text: True):
    pages = [page for page in PAGES if keep(text_of(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def test_the_readme_prints_what_it_says(capsys):
    (code,) = [code for _, kind, code in BLOCK.findall(text_of(PAGES[0])) if kind == "python"]
    names = {}
    exec(code, names)
    printed = [f"{float(line):.2f}" for line in capsys.readouterr().out.splitlines()]
    assert printed == re.findall(r"(?m)^print.*# (\d\.\d\d)", code) != []
    really = lab.evaluate(names["ribbon"], model="full-wave").JHS
    assert f"really has JHS {really:.2f}" in text_of(PAGES[0])
    best = lab.evaluate(lab.gallery("silver-400-20nm"))
    ratio = best.extinction_plus_nm2 / best.extinction_minus_nm2
    assert f"its JHS is {best.JHS:.3f}" in text_of(PAGES[0])
    assert f"removes {max(ratio, 1 / ratio):.0f} times more" in text_of(PAGES[0])
    red = lab.performance(lab.gallery("polariser-red"))
    assert f"passes {red.mean_passed:.0%}" in text_of(PAGES[0])
    assert f"{red.extinction_ratio:.0f} times less" in text_of(PAGES[0])


def check_that_the_compared_peaks_are_those_of_a_dense_grid(names):
    for design, scan in zip(names["designs"].values(), names["scans"], strict=True):
        dense = lab.scan(design, vacuum_wavelengths_nm=np.arange(744, 756.0))
        drawn, true = (
            max(each.extinction_plus_nm2.max(), each.extinction_minus_nm2.max())
            for each in (scan, dense)
        )
        assert drawn == pytest.approx(true, rel=0.02)


@each_page(BLOCK.search)
def test_the_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    step, names = lab.Optimizer.step, {}
    # Other tests show where a run ends, so these are cut short.
    monkeypatch.setattr(
        lab.Optimizer, "step", lambda run: step(run) if run.steps < 2 else run.stop()
    )
    for file, language, code, inline in EXAMPLE.findall(text_of(page)):
        if language == "text":
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            # The README's has a test of its own, which runs it to the end.
            if page != PAGES[0]:
                exec(code, names)
        elif not IS_NO_EXAMPLE.search(inline):
            for line in (code or inline).splitlines():
                program, *words = shlex.split(line, comments=True)
                if program == "make":
                    assert f"\n{words[0]}:" in text_of(ROOT / "Makefile")
                else:
                    assert (program, main(words)) == ("nanowire-lab", 0)
    if page.stem == "comparing":
        check_that_the_compared_peaks_are_those_of_a_dense_grid(names)


@pytest.mark.quick
def test_commands_and_options_within_sentences_are_valid():
    """This also covers the commands that take too long to run."""
    parser, spans = make_parser(), []
    for page in PAGES:
        spans += re.findall(r"`([^`]+)`", BLOCK.sub("", text_of(page)))
    commands = [each.split()[1:] for each in spans if each.startswith("nanowire-lab ")]
    assert len(commands) > 30
    for words in commands:
        assert "COMMAND" in words or "run" in parser.parse_args(words)

    (choice,) = (each for each in parser._actions if isinstance(each.choices, dict))
    known = {name for each in choice.choices.values() for name in each._option_string_actions}
    assert set(re.findall(r"--[a-z][a-z-]+", " ".join(spans))) - known == set()


@pytest.mark.quick
@each_page(lambda text: "](" in text)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target).lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.quick
def test_the_reference_names_all_that_is_public(command):
    commands = re.findall(r"(?m)^ {4}([a-z]+)", make_parser().format_help())
    public = [*lab.__all__, *plots.__all__, *commands, *command("gallery", "gold-400")]
    public += [field.name for kind in (lab.Settings, lab.Score) for field in fields(kind)]
    code = " ".join(re.findall(r"`[^`\n]+`", text_of(ROOT / "docs" / "api.md")))
    assert len(commands) > 10
    assert {*public} - {*re.findall(r"\w+", code)} == set()


@pytest.mark.quick
def test_each_equation_of_the_paper_leads_to_a_function_and_a_test():
    pattern = r"(?m)^\| \d\.\d.*`(\S+\.py)`: (.*) \| `(\w+)` \|$"
    rows = re.findall(pattern, text_of(ROOT / "docs" / "theory.md"))
    tests = "".join(map(text_of, (ROOT / "tests").glob("test_*.py")))
    assert len(rows) == 15
    for module, names, test in rows:
        defined = re.findall(r"(?:def|class) (\w+)", text_of(ROOT / "nanowire_lab" / module))
        assert set(re.findall(r"\w+", names)) <= set(defined)
        assert f"def {test}(" in tests
