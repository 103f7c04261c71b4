"""The serial source."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

import numpy as np
import serial
from pydantic import Field, StrictBool, field_validator

from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.devices.clock import SampleClock
from rigwatch.drivers.devices.serial.decoder import Decoder, Run
from rigwatch.drivers.devices.serial.frames import FrameDecoder
from rigwatch.drivers.devices.serial.lines import LineDecoder
from rigwatch.drivers.devices.serial.rate import RateMeter
from rigwatch.drivers.devices.serial.socket_reader import SocketReader
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.files.formats.choice import likeliest_vibration
from rigwatch.drivers.settings import Count, Positive, Unit
from rigwatch.drivers.source import Acquisition, Attached, Source
from rigwatch.dsp.arrays import Float32

log = logging.getLogger(__name__)

# A read adds up to this much to a report's delay, and each one costs a wake-up.
_READ_S = 0.04
# More than arrives in that time, so that a read ends by the clock and leaves nothing waiting.
_READ_BYTES = 2**18
_QUOTED_BYTES = 40
_URL_SCHEMES = ("socket", "rfc2217")


class SerialSource(Source):
    port: Annotated[str, Field(min_length=1)]
    baud: Count = 115_200
    format: Literal["text", "binary"] = "text"
    rate_hz: Annotated[Positive, Field(ge=50, le=1e6)]
    unit: Unit | None = None
    scale: Positive = 1.0
    time_column: StrictBool | None = None
    timeout_s: Positive = 10.0

    @field_validator("port")
    @classmethod
    def _device_or_url(cls, port: str) -> str:
        if "://" in port:
            url = urlsplit(port)
            if url.scheme not in _URL_SCHEMES or not url.hostname or not url.port:
                raise ValueError("give a device, socket://HOST:PORT or rfc2217://HOST:PORT")
        return port

    @classmethod
    def attached(cls) -> list[Attached]:
        from serial.tools.list_ports import comports

        # These names stay the same whichever order the devices are plugged in.
        stable = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
        return [
            Attached(port.description, {"port": stable.get(port.device, port.device)})
            for port in sorted(comports())
            if port.hwid != "n/a"
        ]

    def probe(self) -> None:
        """The port is left shut, since opening it restarts many boards."""
        if self.port.startswith("/") and not Path(self.port).exists():
            raise DeviceError(f"there is no {self.port}. `rigwatch devices` lists the ports")

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        clock, meter, gaps = SampleClock(), RateMeter(self.rate_hz), -1
        sent: tuple[Channel, ...] = ()
        for runs in self._reads(acquisition, meter):
            used_hz = meter.rate_hz
            count = sum(run.samples.shape[1] for run in runs)
            meter.add(time.monotonic(), count, all(run.follows for run in runs))
            if meter.rate_hz != used_hz:
                log.warning(
                    "%s: `rate_hz` is %g, but %g samples arrive each second, so that is used",
                    *(self.port, self.rate_hz, meter.rate_hz),
                )
            for run in runs:
                if not run.follows:
                    clock.gap()
                    gaps += 1
                    if gaps.bit_count() == 1:
                        log.warning("%s: data lost or garbled; gaps so far: %d", self.port, gaps)
                if run.channels != sent:
                    sent, (channels, scales) = run.channels, self._as_told(run.channels)
                count -= run.samples.shape[1]
                block = clock.block(
                    meter.rate_hz, channels, run.samples * scales, count / meter.rate_hz
                )
                yield replace(block, unread=run.unread)

    def _as_told(self, sent: tuple[Channel, ...]) -> tuple[tuple[Channel, ...], Float32]:
        """`unit` and `scale` are those of the vibration, and leave a gyroscope beside it alone."""
        rows = likeliest_vibration(sent, range(len(sent)), named=False) or range(len(sent))
        channels, scales = list(sent), np.ones((len(sent), 1), np.float32)
        for row in rows:
            channel, scales[row] = sent[row], self.scale
            if self.unit and channel.unit not in (None, self.unit) and not channel.aside:
                log.warning(
                    '%s gives "%s" in %s; reading it as %s, as told',
                    *(self.port, channel.name, channel.unit, self.unit),
                )
            full_scale = channel.full_scale and channel.full_scale * self.scale
            channels[row] = replace(channel, unit=self.unit or channel.unit, full_scale=full_scale)
        return tuple(channels), scales

    def _reads(self, acquisition: Acquisition, meter: RateMeter) -> Iterator[list[Run]]:
        """What each read completes, where that is anything."""
        decoder: Decoder = (
            LineDecoder(self.time_column) if self.format == "text" else FrameDecoder()
        )
        # A socket can keep what arrives between reads. A tty holds only 4 kB.
        gathers = self.port.startswith("socket:")
        with (
            self._open() as port,
            closing(SocketReader(port.fileno(), _READ_S)) if gathers else nullcontext() as reader,
        ):
            heard_s, unread = time.monotonic(), b""
            while not acquisition.stop.is_set():
                # A wrong rate is told from many reads, and should be told soon.
                due_s = acquisition.due_s() if meter.checked else None
                data = reader.read(due_s) if reader else port.read(_READ_BYTES)
                unread = (unread + data[-_QUOTED_BYTES:])[-_QUOTED_BYTES:]
                if runs := decoder.feed(data):
                    if reader:
                        reader.decoded(sum(run.samples.shape[1] for run in runs) / meter.rate_hz)
                    yield runs
                    heard_s, unread = time.monotonic(), b""
                elif time.monotonic() - heard_s > self.timeout_s:
                    raise DeviceError(self._refusal(unread, decoder.complaint))

    def _refusal(self, unread: bytes, complaint: str | None) -> str:
        if not unread:
            return f"{self.port} has sent nothing for {self.timeout_s:g} s"
        if complaint:
            return f"{self.port} sends {complaint}"
        return (
            f"{self.port} sends {repr(unread)[1:]}, which is not a stream of "
            f"{self.format} samples. Check `baud` and `format`"
        )

    @contextmanager
    def _open(self) -> Iterator[serial.SerialBase]:
        try:
            try:
                port = serial.serial_for_url(self.port, self.baud, timeout=_READ_S, exclusive=True)
            except (ValueError, OverflowError) as error:
                raise InputError(f"{self.port}: {error}") from None
            with port:
                yield port
        except DeviceError:
            raise
        except OSError as error:
            cause = str(error.strerror or error)
            if "Permission denied" in cause:
                cause += ". On Debian, add the user to the group dialout"
            raise DeviceError(cause if self.port in cause else f"{self.port}: {cause}") from None
