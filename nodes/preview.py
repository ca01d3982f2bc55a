"""The preview node."""

import asyncio
import os

from live.runtime.node.builtin import ServerNode, ServerRuntime
from live.viewer.preview import PreviewServer


class Preview(ServerNode):
    """Gives one camera's pictures and clips to a viewer on another machine."""

    def serve(self, runtime: ServerRuntime) -> None:
        os.nice(10)  # tracks come first, and then the recording
        asyncio.run(self.listen(runtime))

    async def listen(self, runtime: ServerRuntime) -> None:
        await PreviewServer(runtime).serve()
