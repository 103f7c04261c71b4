"""rigwatch backup"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument

from rigwatch.daemon.commands.options import ConfigFile
from rigwatch.drivers.errors import InputError


def backup(
    config_file: ConfigFile,
    destination: Annotated[Path, Argument(metavar="FILE", help="A new file, or a folder for one.")],
) -> None:
    """Copy the store, whole and consistent, even while the daemon runs."""
    from datetime import UTC, datetime

    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.store.database import visit

    config = load_config(config_file, outputs=False)
    if destination.is_dir():
        destination /= f"rigwatch-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.sqlite"
    if destination.exists():
        raise InputError(f"{destination} exists already. Name a new file")
    unfinished = destination.with_name(f"{destination.name}.part")
    try:
        unfinished.unlink(missing_ok=True)
        with visit(config.state_dir) as db:
            db.execute("VACUUM INTO ?", (str(unfinished.absolute()),))
        with unfinished.open("rb") as file:
            os.fsync(file.fileno())
        unfinished.rename(destination)
    except (OSError, InputError) as error:
        with suppress(OSError):
            unfinished.unlink()
        raise InputError(f"cannot back up to {destination}: {error}") from None
    print(f"{destination}: {destination.stat().st_size / 1e6:.1f} MB")
    _copy_modbus_map(config.state_dir, destination)


def _copy_modbus_map(state_dir: Path, destination: Path) -> None:
    """Without it, a new computer would give the registers out anew, and the PLC read wrong ones."""
    from rigwatch.daemon.modbus.slots import FILE_NAME

    if (slots := state_dir / FILE_NAME).exists():
        copy = destination.with_name(f"{destination.name}.{FILE_NAME}")
        try:
            copy.write_bytes(slots.read_bytes())
        except OSError as error:
            raise InputError(f"cannot back up to {copy}: {error}") from None
        print(f"{copy}: the Modbus registers. Restore it as {slots}")
