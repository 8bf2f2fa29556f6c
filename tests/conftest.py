import json

import psutil
import pytest
from browsing import COMMAND, Visitor, chromium, server
from hypothesis import settings
from playwright.sync_api import expect

import nanowire_lab as lab
from nanowire_lab.cli.main import main
from nanowire_lab.files.designs import design_json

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
    # The page names its kernel, which is not the only one: another waits for the next visitor.
    name = json.loads(leaver.page.locator("#jupyter-config-data").text_content())["kernelId"]
    (kernel,) = [each for each in process.children() if name in " ".join(each.cmdline())]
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
    newcomer.choose("colouring", "metal")
    newcomer.press("Cut")
    newcomer.open_tab("Files")
    newcomer.upload("design", f"{request.node.name}.json", design_json(lab.start()))
    expect(newcomer.find("notice")).to_contain_text(request.node.name)
    newcomer.open_tab("Set-up")
    newcomer.wait_for_choice("shape", "as opened")
    newcomer.fill("seed", 0)
    newcomer.choose("shape", "helix")
    expect(newcomer.find("notice")).to_have_count(0)
    return newcomer
