"""The server's kernels, one of which waits for the next visitor."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.request import urlopen

from browsing import server

from nanowire_lab.cli.kernels import Kernels

# The page's widgets make about 1,900 messages.
SLOW_SERVER = """
import sys, time
from nbclient import NotebookClient
from nanowire_lab.cli.main import main

process = NotebookClient.process_message
NotebookClient.process_message = lambda *args: time.sleep(0.004) or process(*args)
main(sys.argv[1:])
"""


def test_a_server_that_falls_behind_its_kernel_still_sends_the_dashboard():
    with server(sys.executable, "-c", SLOW_SERVER, "dashboard") as (url, _), urlopen(url) as page:
        assert b"application/vnd.jupyter.widget-view+json" in page.read()


def test_only_the_idle_time_after_it_is_handed_out_ends_a_kernel(tmp_path):
    async def lives():
        kernels, found = Kernels(connection_dir=str(tmp_path)), []
        name = await kernels.start_kernel()
        kernels.cull_idle_timeout, kernels.cull_busy = 60, True
        for _ in range(2):
            kernels.get_kernel(name).last_activity -= timedelta(hours=1)
            await kernels.cull_kernel_if_idle(name)
            found.append(name in kernels)
        await kernels.shutdown_all(now=True)
        return found

    # Playwright may keep an event loop on this thread.
    with ThreadPoolExecutor() as thread:
        assert thread.submit(asyncio.run, lives()).result() == [True, False]
