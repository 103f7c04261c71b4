"""Recordings, analysed as the flags describe them."""

import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from rigwatch.daemon.allocator import keep_freed_memory
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.commands.captured import own_feeds
from rigwatch.daemon.commands.options import given
from rigwatch.daemon.commands.progress_bar import ProgressBar
from rigwatch.daemon.commands.recording_flags import RecordingFlags
from rigwatch.daemon.config.loader import from_flags, load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import Glimpse, Progress, Witness, analyze_file, configured
from rigwatch.daemon.records.units import USUAL
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions
from rigwatch.models.monitor.state import Outcome

_FLAGS = {
    "rate_hz": "--rate",
    "unit": "--unit",
    "scale": "--scale",
    "columns": "--channel",
    "timezone": "--timezone",
    "time_unit": "--time-unit",
    "decimal": "--decimal",
    "encoding": "--encoding",
    "rpm": "--rpm",
    "iso": "--iso",
    "bearing.bearing.designation": "--bearing",
    "bearing": "--orders",
}


class Batch:
    """Raises InputError for flags that do not fit. `problems` tell of the files left out."""

    def __init__(self, flags: RecordingFlags) -> None:
        if flags.bearing and flags.orders:
            raise InputError("give --bearing or --orders, not both")
        if flags.config and (flags.bearing or flags.orders):
            raise InputError("--config describes the bearings; leave out --bearing and --orders")
        reading = given(
            rate_hz=flags.rate,
            unit=flags.unit,
            scale=flags.scale,
            columns=flags.channel or None,
            time_unit=flags.time_unit,
            decimal=flags.decimal,
            encoding=flags.encoding,
            timezone=flags.timezone,
        )
        self._flags, self._options = flags, from_flags(FileOptions, reading, _FLAGS)
        orders = None if flags.orders is None else _orders(flags.orders)
        described = given(designation=flags.bearing, orders=orders)
        bearing = {"bearing": described} if described else None
        self._keys = keys = given(rpm=flags.rpm, iso=flags.iso, bearing=bearing)
        self._feeds = [Feed("machine", from_flags(MachineTable, keys, _FLAGS))]
        plant = load_config(flags.config, outputs=False) if flags.config else None
        if plant:
            tables = {name: table.model_copy(update=keys) for name, table in plant.machine.items()}
            plant = plant.model_copy(update={"machine": tables})
        self._plant, self.units = plant, plant.shown_units() if plant else USUAL
        self.problems: list[str] = []

    def analyze(
        self,
        show: Callable[[Path, Outcome], None] | None,
        see: Witness | None = None,
        glimpse: Glimpse | None = None,
    ) -> None:
        keep_freed_memory()
        bar = ProgressBar("Analysing")
        with self._analysing(see, bar.within, glimpse) as outcomes:
            for path in bar.over(self._flags.files):
                try:
                    for outcome in outcomes(path):
                        bar.hide()
                        if show:
                            show(path, outcome)
                except InputError as error:
                    bar.hide()
                    print(error, file=sys.stderr)
                    self.problems.append(f"Left out: {error}")

    def _analysing(
        self, see: Witness | None, progress: Progress, glimpse: Glimpse | None
    ) -> AbstractContextManager[Callable[[Path], Iterable[Outcome]]]:
        """Gives each file's outcomes in turn, from several cores if that is worth it."""

        def outcomes(path: Path) -> Iterable[Outcome]:
            return analyze_file(path, *self._reading(path), see, progress, glimpse)

        if len(files := self._flags.files) > 1:
            from rigwatch.daemon.offline.cores import ahead, cores_for
            from rigwatch.daemon.offline.worker import Relay

            if (cores := cores_for(files)) > 1:
                relay = Relay()
                see, glimpse = see and relay(see), glimpse and relay(glimpse)
                progress = relay(progress)
                return ahead(outcomes, files, files, cores, relay)
        return nullcontext(outcomes)

    def _reading(self, path: Path) -> tuple[FileOptions, list[Feed]]:
        if self._plant:
            return configured(self._plant, path, self._options)
        channels = self._flags.channel or ()
        own = None if "bearing" in self._keys else own_feeds(path, channels, self._keys)
        return self._options, own or self._feeds


def _orders(text: str) -> dict[str, float]:
    try:
        return dict(zip(("bpfo", "bpfi", "bsf", "ftf"), map(float, text.split(",")), strict=True))
    except ValueError:
        raise InputError(
            "--orders: give four numbers, BPFO,BPFI,BSF,FTF, such as 3.585,5.415,2.357,0.398"
        ) from None
