"""Amplifiers that speak openDAQ, such as HBK's and Dewesoft's, by their address."""

import re
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from rigwatch.drivers.block import Block, Channel, find_channel
from rigwatch.drivers.devices.clock import SampleClock
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.extras import import_driver
from rigwatch.drivers.settings import ChannelKey
from rigwatch.drivers.source import Acquisition, Source
from rigwatch.drivers.units import known_unit

_READ_S = 0.1
# A device whose cable is pulled just falls silent, while openDAQ tries to reach it again.
_SILENT_S = 3.0
# A streaming device names its signals a moment after it is connected.
_SIGNALS_S = 2.0
# The kinds of connection that have a ClientType, and the one to ask for.
_NATIVE_KINDS = {"daq.nd": "OpenDAQNativeConfiguration", "daq.ns": "OpenDAQNativeStreaming"}
_VIEW_ONLY = 2
# The module behind each kind of address.
_MODULES = {
    "daq.nd": "native_stream_cl",
    "daq.ns": "native_stream_cl",
    "daq.lt": "ws_stream_cl",
    "daqref": "ref_device",
}

_lock = threading.Lock()


def _address(text: str) -> str:
    found = re.fullmatch(r"([\w.]+)://\S+", text)
    if not found or found[1] not in _MODULES:
        kinds = ", ".join(f"{prefix}://" for prefix in _MODULES)
        raise ValueError(f'give one such as "daq.nd://amplifier-1". It must start with {kinds}')
    return text


class OpendaqSource(Source):
    """The rate, the units and the ranges are the device's own. Nothing on it is changed."""

    address: Annotated[str, AfterValidator(_address)]
    channels: Annotated[tuple[ChannelKey, ...], Field(min_length=1)] | None = None

    def probe(self) -> Block:
        with self._signals() as (_, signals):
            nothing = np.empty((len(signals), 0), np.float32)
            return Block(time.time(), _rate_hz(signals[0]), _channels(signals), nothing)

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        with self._signals() as (opendaq, signals):
            reader = _reader(opendaq, signals)
            rate_hz, channels, clock = _rate_hz(signals[0]), _channels(signals), SampleClock()
            heard_s, due_ticks, steps = time.monotonic(), None, _steps(signals)
            while not acquisition.stop.wait(_READ_S):
                values, ticks, status = reader.read_with_domain(reader.available_count, 0, True)
                if not status.valid or any(
                    opendaq.IRemovable.cast_from(s).removed for s in signals
                ):
                    raise DeviceError(f"{self.address} is lost, or its signals have changed")
                if values.size:
                    heard_s = time.monotonic()
                    samples = np.array(values, np.float32).reshape(len(signals), -1)
                    ticks = np.array(ticks, np.int64).reshape(samples.shape)
                    read = _unbroken(ticks, steps, due_ticks)
                    for span, follows in read.spans:
                        if not follows:
                            clock.gap()
                        later_s = (samples.shape[1] - span.stop) / rate_hz
                        yield clock.block(rate_hz, channels, samples[:, span], later_s)
                    due_ticks = read.due_ticks
                    if due_ticks is None:
                        # A reader lines its signals up only as it starts.
                        reader = _reader(opendaq, signals)
                elif time.monotonic() - heard_s > _SILENT_S:
                    raise DeviceError(f"{self.address} has sent nothing for {_SILENT_S:g} s")
                if status.read_status == opendaq.ReadStatus.Event:
                    rate_hz, channels, due_ticks = _rate_hz(signals[0]), _channels(signals), None
                    steps = _steps(signals)

    @contextmanager
    def _signals(self) -> Iterator[tuple[ModuleType, list[Any]]]:
        """Within it, openDAQ's errors become ours."""
        opendaq = import_driver("opendaq", "opendaq")
        try:
            with connected(opendaq, self.address) as (module, device):
                signals = self._chosen(_sampled_signals(opendaq, device))
                with _streaming(opendaq, module, self.address, signals):
                    yield opendaq, signals
        except RuntimeError as error:
            raise DeviceError(f"{self.address}: {' '.join(str(error).split())}") from None

    def _chosen(self, signals: list[Any]) -> list[Any]:
        if not signals:
            raise DeviceError(
                f"{self.address} has no signal that is switched on and sampled evenly"
            )
        if self.channels:
            offered = _channels(signals)
            try:
                rows = dict.fromkeys(find_channel(offered, key) for key in self.channels)
            except InputError as error:
                raise InputError(f"channels: {error}") from None
            signals = [signals[row] for row in rows]
        if len({_rate_hz(signal) for signal in signals}) > 1:
            rates = ", ".join(f'"{s.name}" {_rate_hz(s):g} Hz' for s in signals)
            raise InputError(f"channels: name signals of one rate. There are: {rates}")
        return signals


class _Read(NamedTuple):
    """Each span comes with whether it follows the last. `due_ticks` are each signal's next.

    They are None once the signals are out of step, and the spans end there.
    """

    spans: list[tuple[slice, bool]]
    due_ticks: NDArray[np.int64] | None


def _unbroken(
    ticks: NDArray[np.int64], steps: NDArray[np.int64], due_ticks: NDArray[np.int64] | None
) -> _Read:
    """openDAQ's reader joins packets whatever their times, so every sample's tick is checked."""
    before = ticks[:, 0] if due_ticks is None else due_ticks
    due = np.column_stack([before, ticks[:, :-1] + steps[:, None]])
    lost = (ticks - due) / steps[:, None]
    apart = np.flatnonzero(np.ptp(lost, axis=0) >= 0.5)
    end = int(apart[0]) if len(apart) else ticks.shape[1]
    gaps = np.flatnonzero(lost[:, :end].any(axis=0)).tolist()
    spans = [
        (slice(start, stop), start not in gaps and due_ticks is not None)
        for start, stop in pairwise(sorted({0, *gaps, end}))
    ]
    return _Read(spans, None if len(apart) else ticks[:, -1] + steps)


def _steps(signals: list[Any]) -> NDArray[np.int64]:
    """They change with the device's rate at once, before the reader's waiting samples do."""
    return np.array([_step_ticks(signal) for signal in signals], np.int64)


def _reader(opendaq: ModuleType, signals: list[Any]) -> Any:
    return opendaq.MultiReader(signals, value_type=opendaq.SampleType.Float32)


def view_only(opendaq: ModuleType, kinds: Any, address: str) -> Any:
    """Settings for a module's kind of connection, or None where every client only listens.

    A client with control, and the maker's program, could lock each other out.
    """
    if (kind := _NATIVE_KINDS.get(address.partition("://")[0])) is None:
        return None
    settings = opendaq.IComponentType.cast_from(kinds[kind]).create_default_config()
    settings.set_property_value("ClientType", _VIEW_ONLY)
    return settings


@contextmanager
def connected(opendaq: ModuleType, address: str) -> Iterator[tuple[Any, Any]]:
    """A module and its device. An instance's `add_device` would first search the network."""
    with _lock:
        instance, module = _module(opendaq, _MODULES[address.partition("://")[0]])
    settings = view_only(opendaq, module.available_device_types, address)
    device = module.create_device(address, instance.root_device, settings)
    try:
        yield module, device
    finally:
        with suppress(RuntimeError):
            opendaq.IRemovable.cast_from(device).remove()


@cache
def _module(opendaq: ModuleType, name: str) -> tuple[Any, Any]:
    """An instance with that module alone. It is kept: one that has streamed is never freed."""
    file = next(Path(opendaq.OPENDAQ_MODULES_DIR).rglob(f"*{name}_module*"), None)
    if file is None:
        raise InputError(f"address: this build of openDAQ has no {name} module")
    builder = opendaq.InstanceBuilder()
    builder.module_path, builder.global_log_level = "[[none]]", opendaq.LogLevel.Off
    builder.scheduler_worker_num = 1
    instance = builder.build()
    return instance, instance.module_manager.load_module(str(file))


@contextmanager
def _streaming(
    opendaq: ModuleType, module: Any, address: str, signals: list[Any]
) -> Iterator[None]:
    """A `daq.nd` connection carries only settings. The samples need one of their own."""
    if not address.startswith("daq.nd:"):
        yield
        return
    address = address.replace("daq.nd:", "daq.ns:", 1)
    settings = view_only(opendaq, module.available_streaming_types, address)
    streaming = module.create_streaming(address, settings)
    clocks = {signal.domain_signal.global_id: signal.domain_signal for signal in signals}
    mirrored = [*signals, *clocks.values()]
    streaming.add_signals(mirrored)
    streaming.active = True
    for signal in map(opendaq.IMirroredSignalConfig.cast_from, mirrored):
        signal.active_streaming_source = streaming.connection_string
    try:
        yield
    finally:
        streaming.active = False
        streaming.remove_all_signals()


def _sampled_signals(opendaq: ModuleType, device: Any) -> list[Any]:
    """Those with one number for each tick of an even clock."""

    def is_sampled(signal: Any) -> bool:
        clock = signal.domain_signal and signal.domain_signal.descriptor
        if not (signal.active and signal.descriptor and clock and clock.tick_resolution):
            return False
        number = re.search(r"\.(Float|U?Int)\d+", str(signal.descriptor.sample_type))
        even = clock.rule and clock.rule.type == opendaq.DataRuleType.Linear
        return bool(number and even and not len(signal.descriptor.dimensions or ()))

    given_up_s = time.monotonic() + _SIGNALS_S
    while not (found := list(filter(is_sampled, device.signals_recursive))):
        if time.monotonic() > given_up_s:
            break
        time.sleep(_READ_S)
    return found


def _step_ticks(signal: Any) -> int:
    return int(signal.domain_signal.descriptor.rule.parameters["delta"])


def _rate_hz(signal: Any) -> float:
    tick_s = signal.domain_signal.descriptor.tick_resolution
    return float(tick_s.denominator / (tick_s.numerator * _step_ticks(signal)))


def _channels(signals: Sequence[Any]) -> tuple[Channel, ...]:
    channels = []
    for number, signal in enumerate(signals, 1):
        unit, span = signal.descriptor.unit, signal.descriptor.value_range
        symbol = str(unit.symbol) if unit else ""
        top = max(abs(float(span.low_value)), abs(float(span.high_value))) if span else None
        channels.append(
            Channel(number, str(signal.name), known_unit(symbol) or symbol or None, top)
        )
    return tuple(channels)
