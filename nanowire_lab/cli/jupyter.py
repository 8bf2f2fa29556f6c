"""The commands that hand the packaged notebooks to Voila or to the user."""

import json
import os
import re
import socket
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from nanowire_lab.cli.output import Report
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.files.storage import make_folder, naming

_ADDRESS = "127.0.0.1"
# An open tab's heartbeat counts as activity, so this is how long the network may be down.
_CULL_SECONDS = 60


def notebooks_folder() -> Path:
    """Inside an installed package, or beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )


def _check_port(port: int) -> None:
    check_integer("the port", port, 1, 65535)
    try:
        socket.create_server((_ADDRESS, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"port {port} cannot be used ({reason}); choose another") from None


def run_dashboard(args: Namespace) -> Report:
    """Serve the dashboard on this machine only, until Ctrl-C."""
    arguments = [
        str(notebooks_folder() / "dashboard.ipynb"),
        f"--Voila.ip={_ADDRESS}",
        "--template=nanowire-lab",
        f"--MappingKernelManager.cull_idle_timeout={_CULL_SECONDS}",
        f"--MappingKernelManager.cull_interval={_CULL_SECONDS // 12}",
        # By default, a server that is 4 s behind the widgets' messages sends the page without them.
        "--VoilaExecutor.iopub_timeout=120",
        "--preheat_kernel=True",
        "--pool_size=1",
        "--VoilaConfiguration.multi_kernel_manager_class=nanowire_lab.cli.kernels.Kernels",
        # The next kernel's start would compete with this page's.
        "--VoilaKernelManager.fill_delay=3",
        # If the user has Plotly, its large script would only delay the first picture.
        "--VoilaConfiguration.extension_denylist=jupyterlab-plotly",
    ]
    if args.port is not None:
        _check_port(args.port)
        arguments += [f"--port={args.port}", "--Voila.port_retries=0"]
    if args.no_browser:
        arguments.append("--no-browser")
    # The kernel must be this installation's Python, not one that the user has registered.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    from voila.app import Voila

    Voila.launch_instance(arguments)
    return {}


def _without_solutions(data: bytes) -> bytes:
    notebook = json.loads(data)
    for cell in notebook["cells"]:
        text = re.sub(r"(?s)\s*<details>.*?</details>", "", "".join(cell["source"]))
        cell["source"] = text.strip().splitlines(keepends=True)
    notebook["cells"] = [cell for cell in notebook["cells"] if cell["source"]]
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"


def _has_solutions(path: Path) -> bool:
    return path.is_file() and b"<details>" in path.read_bytes()


def run_lessons(args: Namespace) -> Report:
    """Copy the teaching notebooks to a folder. Nothing that is there is overwritten."""
    folder, rows, with_solutions = make_folder(args.folder), [], 0
    for source in sorted(notebooks_folder().glob("*.ipynb")):
        data = (
            _without_solutions(source.read_bytes())
            if args.without_solutions
            else source.read_bytes()
        )
        with naming(folder / source.name):
            try:
                with open(folder / source.name, "xb") as file:
                    file.write(data)
                rows.append({"notebook": source.name, "result": "copied"})
            except FileExistsError:
                rows.append({"notebook": source.name, "result": "kept the one that was there"})
                if args.without_solutions and _has_solutions(folder / source.name):
                    rows[-1]["result"] += ", with its solutions"
                    with_solutions += 1
    for source in notebooks_folder().glob("figures/*"):
        target = make_folder(folder / "figures") / source.name
        with naming(target), suppress(FileExistsError), open(target, "xb") as file:
            file.write(source.read_bytes())
    warning = (
        f"The solutions are still there, in {with_solutions} notebooks that {folder} already had. "
        "For the students' copy, give a new folder."
    )
    return {"rows": rows, "out": str(folder), "warnings": [warning] * bool(with_solutions)}
