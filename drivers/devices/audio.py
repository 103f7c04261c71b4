"""Sound inputs through PortAudio: USB accelerometers and IEPE sound cards."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.devices.clock import SampleClock
from rigwatch.drivers.errors import DeviceError, InputError, suggest
from rigwatch.drivers.extras import MissingExtraError, import_driver
from rigwatch.drivers.files.formats.digiducer import calibration_in
from rigwatch.drivers.settings import Count, Positive, Unit
from rigwatch.drivers.source import Acquisition, Attached, Source

if TYPE_CHECKING:
    from sounddevice import InputStream

log = logging.getLogger(__name__)

# Asked of the card, which may give less. The computer may stall for this long with no loss.
_BUFFER_S = 1.0
_POLL_S = 0.02
# An unplugged card may just fall silent, with no error.
_SILENT_S = 3.0
# PortAudio's paInvalidChannelCount, paInvalidSampleRate and paSampleFormatNotSupported.
_WRONG_SETTINGS = frozenset({-9998, -9997, -9994})

# PortAudio is not safe across threads while it lists, opens or closes devices.
_lock = threading.RLock()
_open_streams: set["InputStream"] = set()


class AudioSource(Source):
    """Samples read as floats in ±1, as a WAV file's do, unless the device holds a calibration."""

    device: Annotated[str, Field(min_length=1)]
    channel_count: Annotated[Count, Field(le=256)] = 1
    rate_hz: Annotated[Positive, Field(ge=1000, le=768_000)] | None = None
    unit: Unit | None = None
    scale: Positive = 1.0
    settle_s: Annotated[float, Field(ge=0, le=600)] = 1.0

    @classmethod
    def attached(cls) -> list[Attached]:
        with _portaudio():
            inputs = _inputs()
        found = []
        for _, name, count, rate_hz in inputs:
            # ALSA's card number may change at the next start, so it stays only where it is needed.
            short = name.partition(" (hw:")[0]
            key = short if sum(short in entry[1] for entry in inputs) == 1 else name
            own = calibration_in(name)
            calibrated = f", calibrated in {own.unit}: give no `scale`" if own else ""
            found.append(Attached(f"{count} inputs, {rate_hz:g} Hz{calibrated}", {"device": key}))
        return found

    def probe(self) -> Block:
        with self._stream() as (stream, channels):
            nothing = np.empty((self.channel_count, 0), np.float32)
            return Block(time.time(), stream.samplerate, channels, nothing)

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        with self._stream() as (stream, channels):
            rate_hz, clock = stream.samplerate, SampleClock()
            scales = np.array([[channel.full_scale] for channel in channels], np.float32)
            unsettled, heard_s = self.settle_s * rate_hz, time.monotonic()
            stream.start()
            while not acquisition.stop.is_set():
                # A read of more than is there would block, and for ever if the card has gone.
                if not (count := min(stream.read_available, round(_BUFFER_S * rate_hz))):
                    if time.monotonic() - heard_s > _SILENT_S:
                        raise DeviceError(f'the sound input "{self.device}" has fallen silent')
                    acquisition.stop.wait(_POLL_S)
                    continue
                frames, overflowed = stream.read(count)
                if overflowed:
                    # The loss may lie anywhere in this read.
                    log.warning("%s: overrun; samples were lost", self.device)
                    clock.gap()
                elif unsettled > 0:
                    unsettled -= count
                else:
                    yield clock.block(rate_hz, channels, frames.T * scales)
                heard_s = time.monotonic()
                acquisition.stop.wait(min(_POLL_S, count / rate_hz / 2))

    def _channels(self, name: str) -> tuple[Channel, ...]:
        numbers = range(1, self.channel_count + 1)
        own = None if "scale" in self.model_fields_set else calibration_in(name)
        if own and self.channel_count <= len(own.full_scales):
            return tuple(
                Channel(number, f"ch{number}", own.unit, full, calibration=full)
                for number, full in zip(numbers, own.full_scales, strict=False)
            )
        return tuple(Channel(number, f"ch{number}", self.unit, self.scale) for number in numbers)

    @contextmanager
    def _stream(self) -> Iterator[tuple["InputStream", tuple[Channel, ...]]]:
        with _portaudio():
            from sounddevice import InputStream

            with _lock:
                index, name, count, usual_hz = self._find()
                if self.channel_count > count:
                    raise InputError(f'channel_count: "{name}" has only {count} inputs')
                stream = InputStream(
                    self.rate_hz or usual_hz,
                    device=index,
                    channels=self.channel_count,
                    dtype="float32",
                    latency=_BUFFER_S,
                )
                _open_streams.add(stream)
            try:
                yield stream, self._channels(name)
            finally:
                with _lock:
                    _open_streams.remove(stream)
                    stream.close()

    def _find(self) -> tuple[int, str, int, float]:
        """By the whole name, or else by a part of it. Numbers change as devices come and go."""
        inputs, wanted = _inputs(), self.device.lower()
        matches = [entry for entry in inputs if entry[1].lower() == wanted]
        matches = matches or [entry for entry in inputs if wanted in entry[1].lower()]
        if not matches:
            fix = suggest(self.device, (entry[1] for entry in inputs))
            raise DeviceError(f'the sound input "{self.device}" is absent or in use. {fix}')
        if len(names := dict.fromkeys(entry[1] for entry in matches)) > 1:
            raise InputError(f"device: this matches several. Choose from: {'; '.join(names)}")
        return matches[0]


def _inputs() -> list[tuple[int, str, int, float]]:
    """Each input device's index, name, channel count and usual rate."""
    import sounddevice

    with _lock:
        # PortAudio looks for devices only as it starts, and a restart would end open streams.
        if not _open_streams:
            sounddevice._terminate()
            sounddevice._initialize()
        return [
            (found["index"], found["name"], count, found["default_samplerate"])
            for found in sounddevice.query_devices()
            if (count := found["max_input_channels"])
        ]


@contextmanager
def _portaudio() -> Iterator[None]:
    """Within it, PortAudio's errors become ours."""
    try:
        sounddevice = import_driver("sounddevice", "audio")
    except DeviceError as error:
        if isinstance(error.__cause__, OSError):
            raise MissingExtraError(
                "PortAudio is not installed. On Debian: sudo apt-get install libportaudio2"
            ) from None
        if "PulseAudio" in str(error):
            raise DeviceError(f"{error}. This PortAudio needs a sound server to run") from None
        raise
    try:
        yield
    except sounddevice.PortAudioError as error:
        wrong = _WRONG_SETTINGS.intersection(error.args[1:2])
        raise (InputError if wrong else DeviceError)(str(error)) from None
