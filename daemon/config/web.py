"""[web]"""

import ipaddress
import socket
from typing import ClassVar, Self

from pydantic import SecretStr, model_validator

from rigwatch.daemon.config.listen import ListenTable
from rigwatch.daemon.config.servers import secret
from rigwatch.drivers.settings import ExistingFile

# Too many to guess at the pace that the server answers.
_SHORTEST_TOKEN = 12
_MAKE_ONE = "Make one with: python3 -c 'import secrets; print(secrets.token_urlsafe())'"


def is_loopback(host: str) -> bool:
    """By its spelling alone, since what a name resolves to is in others' hands."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class WebTable(ListenTable):
    or_any_port: ClassVar[bool] = False

    listen: str = "127.0.0.1:8321"
    token: SecretStr | None = None
    token_file: ExistingFile | None = None
    token_env: str | None = None
    token_credential: str | None = None

    @property
    def url(self) -> str | None:
        """As well as can be told from here. A port that the system chooses cannot be."""
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}" if self.port else None

    def access_token(self) -> str | None:
        return secret("token", self.token, self.token_file, self.token_env, self.token_credential)

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        token = self.access_token()
        if token is None:
            if not is_loopback(self.host):
                raise ValueError(
                    f"other computers can reach {self.host}, so the page needs a token "
                    f"(`token`, `token_file` or `token_env`). {_MAKE_ONE}"
                )
        elif len(token) < _SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token):
            raise ValueError(
                f"a token needs {_SHORTEST_TOKEN} or more ASCII characters, and no spaces. "
                + _MAKE_ONE
            )
        return self


class AnyPortWebTable(WebTable):
    """Takes a free port if its own is in use."""

    or_any_port: ClassVar[bool] = True
