import json

import pytest
from hypothesis import settings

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
