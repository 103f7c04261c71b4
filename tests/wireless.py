"""Sensors that publish their snapshots, and a plant of them."""

import json
from contextlib import contextmanager

import numpy as np
import paho.mqtt.client as paho

SOURCE = """
[source.radio]
kind = "mqtt"
topic = "plant/+/wave"
samples = "data.z"
rate = "odr"
time = "time"
unit = "g"
"""


def message(samples, rate_hz, time_s):
    data = {"z": np.round(np.asarray(samples, float), 5).tolist()}
    return json.dumps({"time": time_s, "odr": rate_hz, "data": data})


@contextmanager
def gateway(broker):
    """A function that publishes, and returns once the broker has the message."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    if broker.secure:
        client.tls_set(broker.ca_file)
        client.username_pw_set(broker.USER, broker.PASSWORD)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        yield lambda topic, payload, **keys: client.publish(
            topic, payload, **{"qos": 1} | keys
        ).wait_for_publish(60)
    finally:
        client.disconnect()
        client.loop_stop()


def listening(daemon, times=1):
    daemon.until(lambda: daemon.log.count("listening to") >= times)
