"""NI-DAQmx devices, on this computer or behind NI's gRPC device server."""

import logging
import re
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictBool, field_validator, model_validator

from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.devices.clock import SampleClock
from rigwatch.drivers.devices.settling import Settling
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.extras import MissingExtraError, import_driver
from rigwatch.drivers.settings import Count, Positive
from rigwatch.drivers.source import Acquisition, Attached, Source
from rigwatch.dsp.arrays import Float32, Float64

if TYPE_CHECKING:
    from nidaqmx import GrpcSessionOptions, Task
    from nidaqmx.task.channels import AIChannel

log = logging.getLogger(__name__)

_READ_S = 0.1
_READ_TIMEOUT_S = 2.0
# The computer may stall for this long before samples are overwritten.
_BUFFER_S = 10.0
# nidaqmx sets no deadline of its own, so a pulled network cable would hang a read for ever.
_CALL_TIMEOUT_S = 5.0
# The port that the device server listens on as it is shipped.
_SERVER_PORT = 31763
# A task that someone is reading from moves on within this time.
_ALIVE_S = 5 * _READ_S

# The codes are those of nidaqmx.error_codes. Any other is taken for a device that may come back.
_OVERRUNS = frozenset({-200279, -200361, -200010})
_WRONG_SETTINGS = frozenset[int]().union(
    # The channels, and what they can measure.
    {-200003, -200170, -200430, -200431, -200558, -201237},
    # A setting that the device lacks, or takes only for all its channels.
    {-200077, -200106, -200197, -200452, -201508},
    # The range, the coupling and the excitation.
    {-200578, -200579, -201172, -201279, -201498, -200161, -200257, -200817},
    # A thermocouple's cold junction.
    {-200576, -200976},
    # The rate.
    {-200081, -200331, -200332, -200335, -201093, -201208, -209834},
)


Probe = Literal["J", "K", "N", "T", "E", "R", "S", "pt100", "pt1000"]
_RTD_OHMS = {"pt100": 100.0, "pt1000": 1000.0}
# NI's modules drive either RTD to 0.1 V at 0 °C: the 9216 and 9217 with 1 mA, the 9226 with 0.1.
_RTD_V = 0.1
# IEC 60584 and IEC 60751 define each probe over this range. An open circuit reads beyond it.
_RANGES_C: dict[Probe, tuple[float, float]] = {
    "J": (-210, 1200),
    "K": (-270, 1372),
    "N": (-270, 1300),
    "T": (-270, 400),
    "E": (-270, 1000),
    "R": (-50, 1768),
    "S": (-50, 1768),
    "pt100": (-200, 850),
    "pt1000": (-200, 850),
}
# The driver picks an input range that holds this.
_EXPECTED_C = (0.0, 300.0)


def _address(text: str) -> str:
    found = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\])(?::(\d{1,5}))?", text)
    if not found or not 0 < int(found[2] or _SERVER_PORT) < 2**16:
        raise InputError(f'give a host and its port, such as "daq-pc:{_SERVER_PORT}"')
    return f"{found[1]}:{found[2] or _SERVER_PORT}"


def _inputs(entries: Iterable[str]) -> list[str]:
    names = []
    for entry in ",".join(entries).split(","):
        found = re.fullmatch(r"\s*/?(\S+/ai)(\d{1,3})(?::(?:ai)?(\d{1,3}))?\s*", entry)
        if not found:
            raise ValueError(f'"{entry}" is not an input such as "Dev1/ai0" or "Dev1/ai0:3"')
        first, last = int(found[2]), int(found[3] or found[2])
        step = 1 if first <= last else -1
        names += [f"{found[1]}{number}" for number in range(first, last + step, step)]
    if len(set(names)) < len(names):
        raise ValueError("an input is listed twice")
    return names


class NidaqSource(Source):
    """The `channels` are in volts, which the sensors' tables turn into g.

    The `temperatures` follow them, in °C. They share the task, in which a slow module repeats its
    last reading until it has a new one.
    """

    channels: Annotated[tuple[str, ...], Field(min_length=1)]
    iepe: StrictBool | tuple[Count, ...]
    iepe_ma: Annotated[Positive, Field(le=20)] = 2.0
    rate_hz: Annotated[Positive, Field(ge=100, le=2e6)] = 25_600.0
    range_v: Positive = 5.0
    coupling: Literal["ac", "dc"] | None = None
    terminals: Literal["default", "rse", "nrse", "diff", "pseudo_diff"] = "default"
    temperatures: dict[str, Probe] = {}
    rtd_wires: Literal[2, 3, 4] | None = None
    rtd_ma: Annotated[Positive, Field(le=5)] | None = None
    settle_s: Annotated[float, Field(ge=0, le=600)] | None = None
    server: Annotated[str, AfterValidator(_address)] | None = None

    @field_validator("channels")
    @classmethod
    def _one_by_one(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_inputs(entries))

    @field_validator("temperatures")
    @classmethod
    def _each_probe(cls, probes: dict[str, Probe]) -> dict[str, Probe]:
        if probes:
            _inputs(probes)
        return {name: probe for entry, probe in probes.items() for name in _inputs([entry])}

    @field_validator("iepe", mode="before")
    @classmethod
    def _all_or_some(cls, value: object) -> object:
        listed = isinstance(value, list) and all(type(n) is int and n >= 1 for n in value)
        if not (listed or isinstance(value, bool)):
            raise ValueError("give true, false, or the channels to power, counting from 1: [1, 2]")
        return value

    @model_validator(mode="after")
    def _powered_exist(self) -> Self:
        if isinstance(self.iepe, tuple) and max(self.iepe, default=0) > len(self.channels):
            raise ValueError(f"`iepe` names channel {max(self.iepe)} of {len(self.channels)}")
        return self

    @model_validator(mode="after")
    def _probes_fit(self) -> Self:
        if both := sorted(self.temperatures.keys() & set(self.channels)):
            raise ValueError(f"{both[0]} is in `channels` and in `temperatures`. Remove one")
        if self.rtd_wires is None and _RTD_OHMS.keys() & set(self.temperatures.values()):
            raise ValueError("give `rtd_wires`: 2, 3 or 4, as the RTDs are connected")
        return self

    @classmethod
    def attached(cls, server: str | None = None) -> list[Attached]:
        found = []
        with _connection(server and _address(server)) as options:
            from nidaqmx.system import System

            for device in System(options).devices:
                if inputs := device.ai_physical_chans.channel_names:
                    span = f"{inputs[0]}:{inputs[-1].rpartition('ai')[2]}"
                    description = f"{device.product_type}, {len(inputs)} inputs"
                    remote = {"server": server} if server else {}
                    found.append(Attached(description, {"channels": [span], **remote}))
        return found

    def probe(self) -> Block:
        with self._task() as (_, rate_hz, channels):
            return Block(time.time(), rate_hz, channels, np.empty((len(channels), 0), np.float32))

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        with self._task() as (task, rate_hz, channels):
            from nidaqmx.errors import DaqError
            from nidaqmx.stream_readers import AnalogMultiChannelReader

            if abs(rate_hz / self.rate_hz - 1) > 1e-6:
                log.info("%s runs at %g Hz, not %g", self.channels[0], rate_hz, self.rate_hz)
            reader = AnalogMultiChannelReader(task.in_stream)
            reader.verify_array_shape = False
            count = round(_READ_S * rate_hz)
            volts, clock = np.empty((len(channels), count)), SampleClock()
            settling = self._settling(channels)
            task.start()
            while not acquisition.stop.is_set():
                try:
                    read = reader.read_many_sample(volts, count, _READ_TIMEOUT_S)
                except DaqError as error:
                    if error.error_code not in _OVERRUNS:
                        raise
                    read = 0
                if read < count:
                    log.warning("%s: overrun; samples were lost", self.channels[0])
                    with suppress(DaqError):  # stopping may report the same error once more
                        task.stop()
                    task.start()
                    clock.gap()
                    settling = self._settling(channels)
                elif settling.is_over(volts):
                    yield clock.block(rate_hz, channels, self._samples(volts))

    def _samples(self, read: Float64) -> Float32:
        """An open circuit is no temperature, and must not pass for a fire."""
        samples = read.astype(np.float32)
        rows = samples[len(self.channels) :]
        for row, probe in zip(rows, self.temperatures.values(), strict=True):
            lowest_c, highest_c = _RANGES_C[probe]
            row[(row <= lowest_c) | (row >= highest_c)] = np.nan
        return samples

    def _settling(self, channels: tuple[Channel, ...]) -> Settling:
        """Unless a time is given, until the AC-coupled channels' offsets stand still."""
        coupled = [
            channel
            for channel in channels
            if channel.unit == "V" and (self.coupling == "ac" or self._is_powered(channel.number))
        ]
        return Settling(_READ_S, coupled if self.settle_s is None else [], self.settle_s or 0)

    def _is_powered(self, number: int) -> bool:
        return self.iepe is True or number in (self.iepe or ())

    @contextmanager
    def _task(self) -> Iterator[tuple["Task", float, tuple[Channel, ...]]]:
        """Ready to start, with the rate and the ranges that the device really took."""
        with _connection(self.server) as options:
            from nidaqmx.constants import AcquisitionType
            from nidaqmx.errors import Error

            task = _new_task(f"rigwatch_{zlib.crc32(' '.join(self.channels).encode()):x}", options)
            try:
                added = [
                    self._add(task, name, self._is_powered(number))
                    for number, name in enumerate(self.channels, 1)
                ]
                for name, probe in self.temperatures.items():
                    self._add_probe(task, name, probe)
                task.timing.cfg_samp_clk_timing(
                    self.rate_hz,
                    sample_mode=AcquisitionType.CONTINUOUS,
                    samps_per_chan=round(_BUFFER_S * self.rate_hz),
                )
                channels = tuple(
                    Channel(number, name, "V", added[number - 1].ai_max)
                    for number, name in enumerate(self.channels, 1)
                )
                channels += tuple(
                    Channel(number, name, "°C")
                    for number, name in enumerate(self.temperatures, len(channels) + 1)
                )
                yield task, task.timing.samp_clk_rate, channels
            finally:
                with suppress(Error):
                    task.close()

    def _add(self, task: "Task", name: str, powered: bool) -> "AIChannel":
        from nidaqmx.constants import Coupling, TerminalConfiguration

        common = {
            "terminal_config": TerminalConfiguration[self.terminals.upper()],
            "min_val": -self.range_v,
            "max_val": self.range_v,
        }
        if powered:
            # At 1000 mV/g, what the driver calls g is volts.
            channel = task.ai_channels.add_ai_accel_chan(
                name, sensitivity=1000.0, current_excit_val=self.iepe_ma / 1000, **common
            )
        else:
            channel = task.ai_channels.add_ai_voltage_chan(name, **common)
        if coupling := ("ac" if powered else self.coupling):
            channel.ai_coupling = Coupling[coupling.upper()]
        return channel

    def _add_probe(self, task: "Task", name: str, probe: Probe) -> None:
        from nidaqmx import constants

        span = {"min_val": _EXPECTED_C[0], "max_val": _EXPECTED_C[1]}
        if ohms := _RTD_OHMS.get(probe):
            task.ai_channels.add_ai_rtd_chan(
                name,
                rtd_type=constants.RTDType.PT_3851,
                resistance_config=constants.ResistanceConfiguration(self.rtd_wires),
                current_excit_source=constants.ExcitationSource.INTERNAL,
                current_excit_val=self.rtd_ma / 1000 if self.rtd_ma else _RTD_V / ohms,
                r_0=ohms,
                **span,
            )
        else:
            task.ai_channels.add_ai_thrmcpl_chan(
                name,
                thermocouple_type=constants.ThermocoupleType[probe],
                cjc_source=constants.CJCSource.BUILT_IN,
                **span,
            )


def _new_task(name: str, options: "GrpcSessionOptions | None") -> "Task":
    """A server keeps the task of a client that vanished, and with it the device. Clear that."""
    from nidaqmx import Task
    from nidaqmx.errors import DaqError

    task = Task(name, grpc_options=options)
    if not task.number_of_channels:
        return task
    with suppress(DaqError):
        position = task.in_stream.curr_read_pos
        time.sleep(_ALIVE_S)
        if task.in_stream.curr_read_pos != position:
            raise DeviceError("another rigwatch is reading these channels")
    task.close()
    return Task(name, grpc_options=options)


@contextmanager
def _connection(server: str | None) -> Iterator["GrpcSessionOptions | None"]:
    """Within it, nidaqmx's errors become ours."""
    errors = import_driver("nidaqmx.errors", "nidaq")
    try:
        with ExitStack() as stack:
            yield stack.enter_context(_remote(server)) if server else None
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
        raise MissingExtraError(
            "NI's DAQmx driver is not installed. Install it, or name a `server` that has it"
        ) from None
    except errors.RpcError as error:
        raise DeviceError(f"NI's device server at {server}: {error.description}") from None
    except errors.Error as error:
        wrong = getattr(error, "error_code", None) in _WRONG_SETTINGS
        raise (InputError if wrong else DeviceError)(" ".join(str(error).split())) from None


@contextmanager
def _remote(server: str) -> Iterator["GrpcSessionOptions"]:
    grpc = import_driver("grpc", "nidaq")
    from nidaqmx import GrpcSessionOptions

    class Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[name-defined,misc]
        def intercept_unary_unary(self, proceed, details, request):  # type: ignore[no-untyped-def]
            return proceed(details._replace(timeout=_CALL_TIMEOUT_S), request)

    # A read of many fast channels exceeds gRPC's usual 4 MB.
    with grpc.insecure_channel(server, [("grpc.max_receive_message_length", -1)]) as channel:
        yield GrpcSessionOptions(grpc.intercept_channel(channel, Deadline()), "")
