"""Voila's manager of kernels, for a server that keeps one ready for the next visitor."""

from datetime import UTC, datetime
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager


class Kernels(AsyncMappingKernelManager):
    """Counts a kernel's idle time only from when it is handed out.

    Voila spares a waiting kernel, but would then end it for that wait before its page connects.
    """

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """Voila calls this only for kernels that have left its pool."""
        kernel: Any = self.get_kernel(kernel_id)
        if not hasattr(kernel, "handed_out_at"):
            kernel.handed_out_at = kernel.last_activity = datetime.now(UTC)
        await super().cull_kernel_if_idle(kernel_id)
