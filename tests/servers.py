"""Real servers on free loopback ports."""

import base64
import json
import os
import secrets
import shutil
import signal
import socket
import ssl
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import paho.mqtt.client as paho
import pytest
import trustme

VENV = Path(__file__).parents[1] / ".venv"
NODE_MODULES = VENV.with_name("node_modules")


def require(condition, message):
    if not condition:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(message)


def program(name, package):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:{VENV}/servers/bin")
    require(path, f"{name} is missing; on Debian, `make servers` fetches {package}")
    return path


def require_npm_packages():
    require((NODE_MODULES / ".installed").exists(), "npm's packages are missing: `make servers`")


def node(script):
    """The command that runs a script with the packages of package.json."""
    require_npm_packages()
    return [program("node", "npm"), script]


def free_port():
    """Below the kernel's own range, where no connection takes it while its server is down."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", 10_000 + secrets.randbelow(22_000)))
            return probe.getsockname()[1]


def eventually(condition, timeout_s=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited condition never came true"
        time.sleep(0.05)
    return value


class Server:
    """With `secure`, it wants TLS, and USER with PASSWORD."""

    USER, PASSWORD = "rig", "pa ss:wörd@1"

    def __init__(self, folder, secure=False):
        folder.mkdir()
        self.folder, self.port, self.secure = folder, free_port(), secure
        self.ca_file, self.cert_file = folder / "ca.pem", folder / "server.pem"
        if secure:
            authority = trustme.CA()
            authority.cert_pem.write_to_path(self.ca_file)
            issued = authority.issue_cert("127.0.0.1")
            issued.private_key_and_cert_chain_pem.write_to_path(self.cert_file)

    @property
    def url(self):
        return f"{self.scheme}{'s' * self.secure}://127.0.0.1:{self.port}"

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        eventually(self._listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def _listening(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()


class Mosquitto(Server):
    scheme = "mqtt"
    acl = None

    def command(self):
        lines = [f"listener {self.port} 127.0.0.1", f"allow_anonymous {not self.secure}".lower()]
        lines += ["max_queued_messages 0", *["user root"] * (os.geteuid() == 0)]
        if self.secure:
            passwords = self.folder / "passwords"
            maker = program("mosquitto_passwd", "mosquitto")
            subprocess.run([maker, "-b", "-c", passwords, self.USER, self.PASSWORD], check=True)
            lines += [f"{key} {self.cert_file}" for key in ("certfile", "keyfile")]
            lines += [f"password_file {passwords}"]
        if self.acl:
            (self.folder / "acl").write_text(self.acl)
            lines += [f"acl_file {self.folder / 'acl'}"]
        (self.folder / "conf").write_text("\n".join(lines) + "\n")
        return [program("mosquitto", "mosquitto"), "-c", self.folder / "conf"]

    @contextmanager
    def listen(self, also=()):
        """A growing list of (topic, payload), which starts with all that is retained."""
        messages, mark = [], f"rigwatch/test/{free_port()}"
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if self.secure:
            client.tls_set(self.ca_file)
            client.username_pw_set(self.USER, self.PASSWORD)
        client.on_message = lambda _, __, m: messages.append((m.topic, m.payload.decode()))
        client.connect("127.0.0.1", self.port)
        client.subscribe([(name, 1) for name in ("rigwatch/#", *also)])
        client.publish(mark, "", qos=1)
        client.loop_start()
        try:
            eventually(lambda: (mark, "") in messages)
            messages.remove((mark, ""))
            yield messages
        finally:
            client.disconnect()
            client.loop_stop()

    def retained(self):
        with self.listen(["homeassistant/#"]) as messages:
            return dict(messages)


class Aedes(Server):
    """A broker that may send retained messages late. `limits` may be "aws"."""

    scheme = "mqtt"
    limits = ""

    def command(self):
        script = Path(__file__).with_name("aedes") / "broker.js"
        self._http_port = free_port()
        return [*node(script), str(self.port), str(self._http_port), self.limits]

    def retained(self):
        with urlopen(f"http://127.0.0.1:{self._http_port}") as response:
            return json.load(response)


class Influx(Server):
    scheme = "http"

    def command(self):
        secure = str(self.secure).lower()
        (self.folder / "conf").write_text(f"""
            reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            auth-enabled = {secure}
            https-enabled = {secure}
            https-certificate = "{self.cert_file}"
        """)
        return [program("influxd", "influxdb"), "-config", self.folder / "conf"]

    def __enter__(self):
        self.start()
        if self.secure:
            self.query(
                f"CREATE USER {self.USER} WITH PASSWORD '{self.PASSWORD}' WITH ALL PRIVILEGES"
            )
        return self

    def query(self, text, database="rigwatch"):
        """Rows as dicts, their tags included."""
        body = urlencode({"q": text, "db": database}).encode()
        result = json.loads(self.post("/query", body))["results"][0]
        assert "database not found" in result.get("error", "database not found"), result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def post(self, path, body):
        request, context = Request(self.url + path, body), None
        if self.secure:
            login = base64.b64encode(f"{self.USER}:{self.PASSWORD}".encode()).decode()
            request.add_header("Authorization", f"Basic {login}")
            context = ssl.create_default_context(cafile=self.ca_file)
        with urlopen(request, timeout=60, context=context) as response:
            return response.read()


class Victoria(Server):
    """Takes InfluxDB's 2.x write API, which Debian's InfluxDB lacks."""

    scheme = "http"

    def command(self):
        return [
            program("victoria-metrics", "victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/data",
            "-retentionPeriod=100y",
        ]

    def values(self, metric):
        urlopen(f"{self.url}/internal/force_flush").close()
        with urlopen(f"{self.url}/api/v1/export?{urlencode({'match[]': metric})}") as response:
            return [value for line in response for value in json.loads(line)["values"]]
