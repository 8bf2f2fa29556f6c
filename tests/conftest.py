import json

import psutil
import pytest
from browsing import COMMAND, Visitor, chromium, server
from hypothesis import settings
from playwright.sync_api import expect
from visiting import kernel_of, leave, open_design

import nanowire_lab as lab
from nanowire_lab.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def optimised():
    """A short, strongly chiral wire."""
    start = lab.start("silver", 600, length_wavelengths=2.5, seed=1)
    return lab.optimize(start, lab.Settings(max_steps=150))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and gives its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([*map(str, words), "--json"])
        output = capsys.readouterr()
        assert status == 0, output.err
        return json.loads(output.out)

    return run


@pytest.fixture
def refusal(capsys, tmp_path, monkeypatch):
    """Runs a command that must fail with one line, and gives that line."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main(list(map(str, words))) == 2
        output = capsys.readouterr()
        assert output.out == ""
        (line,) = output.err.splitlines()
        return line

    return run


@pytest.fixture(scope="session")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
def served(browser):
    with server(COMMAND, "dashboard") as (url, process):
        yield browser, url, psutil.Process(process.pid)


@pytest.fixture(scope="session")
def abandoned_kernel(served):
    """That of a tab closed in the middle of a run. It has all the other tests' time to go."""
    browser, url, process = served
    leaver = Visitor(browser, url).arrive()
    kernel = kernel_of(leaver, process)
    leaver.press("Run")
    leaver.wait_for_state("running")
    leaver.page.close()
    return kernel


@pytest.fixture(scope="session")
def newcomer(served, abandoned_kernel):
    return Visitor(*served[:2]).arrive()


@pytest.fixture
def visitor(newcomer, request):
    """One tab serves all tests, since opening one takes seconds. Each finds the default start."""
    newcomer.resize(1366, 768)
    newcomer.visit("The paper")
    newcomer.choose("colouring", "metal")
    for fold in ("More settings", "Search and tolerance"):
        newcomer.unfold(fold, False)
    open_design(newcomer, lab.start(), f"{request.node.name}.json")
    newcomer.press("JHS")
    newcomer.fill("seed", 0)
    newcomer.choose("shape", "helix")
    newcomer.unfold("Files", False)
    expect(newcomer.find("notice")).to_have_count(0)
    return newcomer


@pytest.fixture
def stranger(served):
    """A new tab on a small screen, in which every task has its first design."""
    visitor = Visitor(*served[:2], 1280, 720).arrive()
    yield visitor
    leave(visitor, served[2])
