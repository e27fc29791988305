"""A bare recvmmsg/sendmmsg echo: what the kernel alone costs."""

from ..process import Command
from .base import Server


class Floor(Server):
    key = title = "floor"
    echoes = True

    def configure(self) -> Command:
        return [self.place.build / "bench" / "bench-floor", str(self.port)]
