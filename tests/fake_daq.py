"""NI's gRPC device server with an NI 9234 and two temperature modules, for the real nidaqmx."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as service

DEVICE = "cDAQ1Mod1"
INPUTS = [f"{DEVICE}/ai{number}" for number in range(4)]
THERMOCOUPLES, RTDS = "cDAQ1Mod2", "cDAQ1Mod3"


@dataclass
class Task:
    channels: dict = field(default_factory=dict)
    coupling: dict = field(default_factory=dict)
    timing: object = None
    started_s: float | None = None
    position: int = 0

    @property
    def rate_hz(self):
        return 51_200 / min(max(int(51_200 / self.timing.rate), 1), 31)


class FakeDaq(service.NiDAQmxServicer):
    """`volts(time_s)` gives a row per input. Each code in `failures` fails one read.

    `celsius` is what each temperature input reads.
    """

    def __init__(self, volts):
        self.volts, self.tasks, self.failures = volts, {}, []
        self.celsius = {}
        self.plugged, self.stall_s, self.port = True, 0, 0

    def __enter__(self):
        self.server = grpc.server(ThreadPoolExecutor(4))
        service.add_NiDAQmxServicer_to_server(self, self.server)
        self.port = self.server.add_insecure_port(f"127.0.0.1:{self.port}")
        self.address = f"127.0.0.1:{self.port}"
        self.server.start()
        return self

    def __exit__(self, *error):
        self.server.stop(0).wait()

    def fail(self, context, code, text):
        context.set_trailing_metadata([("ni-error", str(code)), ("ni-samps-per-chan-read", "0")])
        context.abort(grpc.StatusCode.UNKNOWN, text)

    def GetSystemInfoAttributeUInt32(self, request, context):
        return messages.GetSystemInfoAttributeUInt32Response(value=24)

    def GetSystemInfoAttributeString(self, request, context):
        return messages.GetSystemInfoAttributeStringResponse(value=DEVICE * self.plugged)

    def GetDeviceAttributeString(self, request, context):
        product = request.attribute_raw == messages.DEVICE_ATTRIBUTE_PRODUCT_TYPE
        value = "NI 9234" if product else ", ".join(INPUTS)
        return messages.GetDeviceAttributeStringResponse(value=value)

    def CreateTask(self, request, context):
        new = request.session_name not in self.tasks
        self.tasks.setdefault(request.session_name, Task())
        task = {"name": request.session_name}
        return messages.CreateTaskResponse(task=task, new_session_initialized=new)

    def GetTaskAttributeString(self, request, context):
        named = request.attribute_raw == messages.TASK_ATTRIBUTE_NAME
        value = request.task.name if named else ", ".join(self.tasks[request.task.name].channels)
        return messages.GetTaskAttributeStringResponse(value=value)

    def GetTaskAttributeUInt32(self, request, context):
        count = len(self.tasks[request.task.name].channels)
        return messages.GetTaskAttributeUInt32Response(value=count)

    def GetReadAttributeUInt64(self, request, context):
        return messages.GetReadAttributeUInt64Response(value=self.tasks[request.task.name].position)

    def add(self, request, context):
        if not self.plugged or not request.physical_channel.startswith(DEVICE):
            self.fail(context, -200220, "Device identifier is invalid.")
        if request.physical_channel not in INPUTS:
            self.fail(context, -200170, "Physical channel specified does not exist.")
        if request.max_val > 5:
            self.fail(context, -200077, "Requested value is not a supported value.")
        self.tasks[request.task.name].channels[request.physical_channel] = request

    def CreateAIAccelChan(self, request, context):
        self.add(request, context)
        return messages.CreateAIAccelChanResponse()

    def CreateAIVoltageChan(self, request, context):
        self.add(request, context)
        return messages.CreateAIVoltageChanResponse()

    def add_probe(self, request, context, module):
        if not request.physical_channel.startswith(module):
            self.fail(context, -200431, "Selected physical channel does not support the type.")
        self.tasks[request.task.name].channels[request.physical_channel] = request

    def CreateAIThrmcplChan(self, request, context):
        self.add_probe(request, context, THERMOCOUPLES)
        return messages.CreateAIThrmcplChanResponse()

    def CreateAIRTDChan(self, request, context):
        self.add_probe(request, context, RTDS)
        return messages.CreateAIRTDChanResponse()

    def SetChanAttributeInt32(self, request, context):
        self.tasks[request.task.name].coupling[request.channel] = request.value_raw
        return messages.SetChanAttributeInt32Response()

    def GetChanAttributeDouble(self, request, context):
        return messages.GetChanAttributeDoubleResponse(value=5.0)

    def CfgSampClkTiming(self, request, context):
        self.tasks[request.task.name].timing = request
        return messages.CfgSampClkTimingResponse()

    def GetTimingAttributeDouble(self, request, context):
        rate_hz = self.tasks[request.task.name].rate_hz
        return messages.GetTimingAttributeDoubleResponse(value=rate_hz)

    def StartTask(self, request, context):
        task = self.tasks[request.task.name]
        task.started_s, task.position = task.started_s or time.monotonic(), 0
        return messages.StartTaskResponse()

    def StopTask(self, request, context):
        self.tasks[request.task.name].started_s = None
        return messages.StopTaskResponse()

    def ClearTask(self, request, context):
        del self.tasks[request.task.name]
        return messages.ClearTaskResponse()

    def ReadAnalogF64(self, request, context):
        task, count = self.tasks[request.task.name], request.num_samps_per_chan
        time.sleep(self.stall_s)
        if not self.plugged:
            self.fail(context, -200045, "The device was removed.")
        if self.failures:
            self.fail(context, self.failures.pop(), "The read failed.")
        time_s = (task.position + np.arange(count)) / task.rate_hz
        task.position += count
        time.sleep(max(task.started_s + time_s[-1] - time.monotonic(), 0))
        volts = self.volts(time_s)
        values = [
            volts[INPUTS.index(name)] * 1000 / getattr(channel, "sensitivity", 1000)
            if name in INPUTS
            else np.full(count, self.celsius[name])
            for name, channel in task.channels.items()
        ]
        return messages.ReadAnalogF64Response(
            read_array=np.ravel(values), samps_per_chan_read=count
        )
