"""The package as users get it, in a new environment with the newest dependencies.

A new environment compiles all that it imports, so one serves these tests in turn.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import Visitor, jupyter_server, server
from playwright.sync_api import expect
from visiting import run_a_while

import nanowire_lab as lab
from nanowire_lab.files.designs import from_record

pytestmark = pytest.mark.xdist_group("installation")
CHECKOUT = Path(__file__).parents[1]
UV = (sys.executable, "-m", "uv")
# It falls behind its first kernel, whose widgets make a few hundred messages.
SLOW_SERVER = """
import itertools, sys, time
from nbclient import NotebookClient
from nanowire_lab.cli.main import main

process, delays = NotebookClient.process_message, itertools.repeat(0.03, 250)
NotebookClient.process_message = lambda *args: time.sleep(next(delays, 0)) or process(*args)
main(sys.argv[1:])
"""


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(bin_folder, *requirements, cwd=None):
    """As in the Makefile, pip steps in where uv cannot."""
    target = ("--python", bin_folder / "python")
    try:
        again = ("--reinstall-package", "nanowire-lab")
        run(*UV, "pip", "install", *target, *again, *requirements, cwd=cwd)
    except AssertionError:
        run(sys.executable, "-m", "pip", *target, "install", *requirements, cwd=cwd)
    return bin_folder


def environment_with(folder, *requirements):
    """The bin folder of a new environment."""
    run(*UV, "venv", "--python", sys.executable, folder)
    return install(folder / "bin", *requirements)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new git repository with the files of the working tree."""
    folder = tmp_path_factory.mktemp("repository")
    unwanted = shutil.ignore_patterns(".venv", ".git", "__pycache__", ".*_cache", ".hypothesis")
    shutil.copytree(CHECKOUT, folder, ignore=unwanted, dirs_exist_ok=True)
    author = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for words in (("init",), ("add", "."), (*author, "commit", "--message=All files")):
        run("git", *words, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=repository)
    (path,) = folder.glob("*.whl")
    return path


def check_that_run_works(visitor, address):
    first = visitor.arrive().number("jhs")
    visitor.press("Run")
    visitor.wait_until("jhs", "> 0.85")
    visitor.press("Pause")
    assert first < 0.8
    assert [url for url in visitor.requests if not url.startswith((address, "blob:"))] == []


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The bin folder of an environment with the wheel and nothing else."""
    return environment_with(tmp_path_factory.mktemp("installed") / "environment", wheel)


@pytest.fixture(scope="module")
def slow_server(installed):
    with server(installed / "python", "-c", SLOW_SERVER, "dashboard") as served:
        yield served


def own_files(bin_folder):
    """What the package has put into an environment, but for the record of how it got there."""
    (record,) = bin_folder.parent.glob("lib/*/site-packages/nanowire_lab-*.dist-info/RECORD")
    names = [line.partition(",")[0] for line in record.read_text().splitlines()]
    own = re.compile(r"^nanowire_lab/.*(?<!\.pyc)$|share/|entry_points.txt|METADATA")
    return {name: (record.parents[1] / name).read_bytes() for name in names if own.search(name)}


def test_an_installation_from_git_has_the_files_of_the_wheel(repository, installed, tmp_path):
    from_git = own_files(environment_with(tmp_path, "--no-deps", f"git+{repository.as_uri()}"))
    assert {".py", ".json", ".ipynb", ".js", ".j2"} <= {Path(name).suffix for name in from_git}
    assert from_git == own_files(installed)


def test_an_installed_wheel_has_its_command_its_lessons_and_its_gallery(installed, tmp_path):
    command = installed / "nanowire-lab"
    (package,) = installed.parent.glob("lib/*/site-packages/nanowire_lab")
    assert (package / "py.typed").exists()
    assert run(command, "--version") == f"nanowire-lab {lab.__version__}\n"
    assert len(json.loads(run(command, "lessons", "--json", cwd=tmp_path))["rows"]) == 14
    run(command, "gallery", "gold-400", "--out", "wire.stl", cwd=tmp_path)


def test_an_installed_wheel_serves_the_dashboard_even_if_it_falls_behind(slow_server, browser):
    visitor = Visitor(browser, slow_server[0])
    check_that_run_works(visitor, slow_server[0])
    visitor.page.close()


def test_a_reload_or_a_stopped_server_loses_nothing(slow_server, browser):
    """It ends the server, so it is the last to use that."""
    url, process = slow_server
    visitor = Visitor(browser, url).arrive()
    visitor.fill("twist-weight", 1e-3)
    steps, jhs = run_a_while(visitor)
    visitor.page.reload()
    expect(visitor.find("notice")).to_contain_text("Your last design is back")
    expect(visitor.find("jhs")).to_have_text(jhs)
    expect(visitor.readout("twist-weight")).to_have_value("0.001")
    assert visitor.number("steps") == steps

    visitor.page.evaluate("sessionStorage.clear()")
    visitor.page.reload()
    visitor.arrive().unfold("Files")
    assert visitor.number("steps") == 0
    visitor.press("Recover the last design")
    visitor.wait_until("steps", f"== {steps}")
    visitor.tick("slow")
    visitor.press("Run")
    visitor.wait_until("steps", f"> {steps + 12}")
    process.terminate()
    expect(visitor.page.get_by_role("alert")).to_contain_text("The server does not answer")
    expect(visitor.find("state")).to_have_text("disconnected")
    assert from_record(json.loads(visitor.download("Save the last design")[1])).steps > steps
    visitor.page.close()


def test_the_binder_files_give_the_dashboard_and_the_lessons_under_a_prefix(
    repository, installed, browser
):
    """The steps of repo2docker, without its image. They add to the environment, so come last."""
    folder = install(installed, "-r", "binder/requirements.txt", cwd=repository)
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    run(repository / "binder" / "postBuild", cwd=repository, env=os.environ | {"PATH": path})
    with jupyter_server(folder / "python", repository, "/user/visitor/") as (address, _):
        prefix = f"{address}/user/visitor/"
        visitor = Visitor(browser, prefix + "voila/render/notebooks/dashboard.ipynb")
        check_that_run_works(visitor, prefix)
        visitor.wait_for_state(re.compile("paused|stopped"))
        visitor.settle()
        steps = visitor.number("steps")
        visitor.page.reload()
        visitor.wait_until("steps", f"== {steps}")
        visitor.page.close()

        student = Visitor(browser, prefix + "lab/tree/notebooks/1_plasmon_resonance.ipynb")
        student.run_all_cells()
        expect(student.page.locator(".widget-interact img").first).to_be_attached()
        student.page.close()

        reader = Visitor(
            browser, prefix + "lab/workspaces/reader/tree/notebooks/dashboard.ipynb", 1440, 900
        )
        reader.run_all_cells()
        check_that_run_works(reader, prefix)
        expect(reader.find("jhs")).to_be_in_viewport()
