"""The checks of a config that need a look at its sources."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rigwatch.daemon.channels.feed import Feed, feeds_by_source
from rigwatch.daemon.channels.messages import Router, broker_of
from rigwatch.daemon.channels.reported import ONLY_LIVE, live_reported, needs_live, reported_of
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.store.database import FILE_NAME
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.errors import InputError, in_words
from rigwatch.drivers.extras import MissingExtraError
from rigwatch.drivers.files.folder_names import NoFolderError
from rigwatch.drivers.source import Acquisition, Source

log = logging.getLogger(__name__)

# One slow device must not hold up the other machines. What is wrong with it is logged later.
_PROBE_S = 3.0
# Long enough for a serial source to measure its rate.
_LISTEN_S = 2.5
# A device that only ever overruns gives neither samples nor an error. Sensors settle sooner.
_GIVE_UP_S = 40.0
# One gap is usual as a board restarts.
_MOST_GAPS = 1


@dataclass(frozen=True, slots=True)
class Trial:
    """What a source gave, and what is wrong with it that may yet come right."""

    sample: Block | None = None
    problem: str | None = None


def preflight(path: Path, config: Config, *, live: bool = True, need_units: bool = True) -> None:
    """Refuses wrong settings, but not an absent device. Unless `live`, no device is touched."""
    _verify_topics(path, config, live=live)
    feeds = feeds_by_source(config)
    sources = _asked_for_blocks(config, feeds)
    probes = {name: _start(s, listen=False) for name, s in sources.items() if live or not s.live}
    wait([probe for name, probe in probes.items() if sources[name].live], _PROBE_S)
    # If the daemon exited, its other machines would go unwatched. It alarms instead.
    has_run, has_others = live and (config.state_dir / FILE_NAME).exists(), len(feeds) > 1
    for name, probe in probes.items():
        if sources[name].live and not probe.done():
            continue
        error = probe.exception()
        if has_run and isinstance(error, NoFolderError):
            continue
        refused_anew = has_run and sources[name].live and error
        if live and has_others and (refused_anew or isinstance(error, MissingExtraError)):
            continue
        _verified(path, name, feeds[name], probe, need_units=need_units)


def try_sources(path: Path, config: Config) -> dict[str, Trial]:
    """As `preflight`, but waits for each device and takes some samples from it."""
    _verify_topics(path, config, live=True)
    feeds = feeds_by_source(config)
    trials = {name: _start(s, listen=True) for name, s in _asked_for_blocks(config, feeds).items()}
    return dict.fromkeys(feeds, Trial()) | {
        name: Trial(problem=str(trial.exception()))
        if len(feeds) > 1 and isinstance(trial.exception(), MissingExtraError)
        else _verified(path, name, feeds[name], trial)
        for name, trial in trials.items()
    }


def _asked_for_blocks(config: Config, names: Iterable[str]) -> dict[str, Source]:
    return {name: each for name in names if isinstance(each := config.source[name], Source)}


def _verify_topics(path: Path, config: Config, *, live: bool) -> None:
    try:
        if live:
            live_reported(config)
            if Router(config).sources:
                broker_of(config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if config.mqtt is None:
        warn_of_topics(config)


def warn_of_topics(config: Config) -> None:
    """Where nothing listens for them."""
    for name, machine in config.machine.items():
        if not config.is_live(name):
            for each in filter(needs_live, reported_of(name, machine)):
                log.warning("machine.%s.%s is left out: %s", name, each.key, ONLY_LIVE)


def _start(source: Source, *, listen: bool) -> Future[Trial]:
    """In a thread that cannot keep the process alive, as a pool's would."""
    future: Future[Trial] = Future()

    def work() -> None:
        try:
            sample = source.probe()
            silent = source.live and not (sample and sample.samples.size)
            future.set_result(_listen(source) if listen and silent else Trial(sample))
        except InputError as error:
            future.set_exception(error)
        except Exception as error:
            future.set_result(Trial(problem=in_words(error)))

    threading.Thread(target=work, daemon=True).start()
    return future


def _listen(source: Source) -> Trial:
    """The sample is the longest unbroken stretch."""
    acquisition, first_s = Acquisition(), 0.0
    stretches: list[list[Block]] = []
    timer = threading.Timer(_GIVE_UP_S, acquisition.stop.set)
    timer.daemon = True
    timer.start()
    for block in source.blocks(acquisition):
        first_s = first_s or time.monotonic()
        if not (block.follows and stretches):
            stretches.append([])
        stretches[-1].append(block)
        if time.monotonic() - first_s > _LISTEN_S:
            acquisition.stop.set()
    if not stretches:
        return Trial(problem=f"no samples came within {_GIVE_UP_S:g} s")
    longest = max(stretches, key=lambda blocks: sum(b.samples.shape[1] for b in blocks))
    sample = replace(longest[-1], samples=np.concatenate([b.samples for b in longest], axis=1))
    stated_hz, found_hz = stretches[0][0].rate_hz, stretches[-1][-1].rate_hz
    if found_hz != stated_hz:
        return Trial(sample, f"`rate_hz` is {stated_hz:g}, but the data comes at {found_hz:g} Hz")
    if (gaps := len(stretches) - 1) > _MOST_GAPS:
        return Trial(sample, f"{gaps} gaps in {_LISTEN_S:g} s. Lower the rate, or check the link")
    return Trial(sample)


def _verified(
    path: Path, name: str, feeds: list[Feed], future: Future[Trial], *, need_units: bool = True
) -> Trial:
    try:
        trial = future.result()
    except InputError as error:
        raise InputError(f"{path}: source.{name}: {error}") from None
    try:
        if trial.sample:
            verify_wiring(name, feeds, trial.sample.channels, need_units=need_units)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return trial


def verify_wiring(
    name: str, feeds: list[Feed], channels: tuple[Channel, ...], *, need_units: bool = True
) -> None:
    """Refuses a sensor that is not among the source's channels, or that has no unit."""
    for feed in feeds:
        wiring = feed.wire(channels)
        for sensor, wire in zip(wiring.sensors, wiring.wires, strict=False):
            unit = wire.table.unit or channels[wire.row].unit
            if need_units and not unit:
                raise InputError(
                    f"source.{name}.unit: missing, and the data does not say. "
                    'Add unit = "g" or "m/s2", and a `scale` if the values need one'
                )
            if not sensor.calibrated:
                log.warning(
                    "machine.%s.sensor.%s is in %s, so only ratios are reported.%s",
                    *(feed.machine.name, sensor.name, unit or "no stated unit"),
                    ' Add its sensitivity, such as "100 mV/g"' * (wire.chain.quantity == "voltage"),
                )
