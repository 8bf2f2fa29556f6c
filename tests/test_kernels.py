"""The server's kernels, one of which waits for the next visitor."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from nanowire_lab.cli.kernels import Kernels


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
