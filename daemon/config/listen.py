"""What the tables of the daemon's own servers share."""

import os
import socket

from pydantic import field_validator

from rigwatch.drivers.settings import Settings


class ListenTable(Settings):
    listen: str

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not host.strip("[]") or not port.isdecimal() or int(port) > 65535:
            example = cls.model_fields["listen"].default
            raise ValueError(f'write it as HOST:PORT, such as "{example}"')
        return listen


def why_not_listening(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno and error.errno > 0 else "No such host"
