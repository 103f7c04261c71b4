"""The compose file, as far as it goes without an engine, and the broker's ACL."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import paho.mqtt.client as paho
import pytest
import yaml
from paho.mqtt.publish import single

from tests.deploy.grafana import FOLDER, provisioned
from tests.servers import Mosquitto, eventually, program
from tests.support import ROOT, daemon, folder_config, rigwatch, velocity_tone_g, write_wav

COMPOSE = ROOT / "deploy/compose.yaml"
MANUAL = (ROOT / "docs/grafana.md").read_text()
# Those that the manual tells users to make.
SECRETS = re.findall(r"\w+", re.search(r"for name in ([^;]*)", MANUAL)[1])


def compose(tmp_path, secrets):
    """Compose's own reading of the file, which needs no engine."""
    plugin = shutil.which("docker") and not shutil.which("docker-compose")
    command = ["docker", "compose"] if plugin else [program("docker-compose", "docker-compose")]
    (tmp_path / "env").write_text("".join(f"{name}={value}\n" for name, value in secrets.items()))
    command += ["-f", COMPOSE, "--env-file", tmp_path / "env", "config"]
    env = {name: value for name, value in os.environ.items() if name in ("PATH", "HOME")}
    return subprocess.run(command, env=env, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", SECRETS)
def test_compose_refuses_an_empty_secret(tmp_path, name):
    result = compose(tmp_path, dict.fromkeys(SECRETS, "given") | {name: ""})
    assert result.returncode
    assert name in result.stderr


def test_compose_has_no_password_of_its_own_and_provisions_grafana(tmp_path):
    result = compose(tmp_path, dict.fromkeys([*SECRETS, "SMTP_PASSWORD"], "given"))
    assert result.returncode == 0, result.stderr
    services = yaml.safe_load(result.stdout)["services"]
    for service in services.values():
        settings = service["environment"].items()
        assert {value for key, value in settings if re.search("PASSWORD|SECRET", key)} == {"given"}
        assert all("127.0.0.1" in str(port) for port in service["ports"])
    wanted = re.findall(r"\$(\w+)", str(provisioned("datasources")))
    assert set(wanted) <= services["grafana"]["environment"].keys()
    mounts = dict(re.findall(r"- \./(\S+):(\S+):ro", COMPOSE.read_text()))
    assert all((FOLDER.parent / source).exists() for source in mounts)
    [provider] = provisioned("dashboards")["providers"]
    assert mounts["grafana/dashboards"] == provider["options"]["path"]


def test_the_manuals_mail_settings_reach_grafana_and_mail_is_off_without_them(tmp_path):
    def environment(more):
        result = compose(tmp_path, dict.fromkeys(SECRETS, "given") | more)
        return yaml.safe_load(result.stdout)["services"]["grafana"]["environment"]

    mail = dict(re.findall(r"^ *(SMTP_\w+|GRAFANA_URL)=(.*)$", MANUAL, re.MULTILINE))
    assert environment({})["GF_SMTP_ENABLED"] == "false"
    assert {
        "GF_SMTP_ENABLED": "true",
        "GF_SMTP_HOST": mail["SMTP_HOST"],
        "GF_SMTP_USER": mail["SMTP_USER"],
        "GF_SMTP_PASSWORD": mail["SMTP_PASSWORD"],
        "GF_SMTP_FROM_ADDRESS": mail["SMTP_FROM"],
        "GF_SERVER_ROOT_URL": mail["GRAFANA_URL"],
    }.items() <= environment(mail).items()


class ComposedMosquitto(Mosquitto):
    """The container's command and config, moved to a scratch folder and a loopback port."""

    def command(self):
        service = yaml.safe_load(COMPOSE.read_text())["services"]["mosquitto"]
        *shell, script = service["command"]
        config = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text()
        config = config.replace("1883", f"{self.port} 127.0.0.1") + "user root\n"
        script = re.sub("chown .*", "", script).replace("$$", "$")
        config, script = (
            re.sub("/mosquitto/(data|config)", str(self.folder), text) for text in (config, script)
        )
        (self.folder / "mosquitto.conf").write_text(config)
        path = f"{os.environ['PATH']}:{Path(program('mosquitto', 'mosquitto')).parent}"
        return ["env", f"PATH={path}", "MQTT_PASSWORD=s3cret", *shell, script]


def test_the_composed_broker_wants_its_password(tmp_path):
    with ComposedMosquitto(tmp_path / "m") as broker:
        table = f'[mqtt]\nurl = "{broker.url}"\n'
        rigwatch("check", folder_config(tmp_path, table), status=1)
        table += 'username = "rigwatch"\npassword = "s3cret"'
        rigwatch("check", folder_config(tmp_path, table))


def test_the_acl_example_lets_a_rig_speak_for_itself_alone(tmp_path):
    def config(node):
        more = f'[mqtt]\nurl = "{broker.url}"\nusername = "rig-1"'
        path = folder_config(tmp_path, more, "pump-1")
        path.write_text(path.read_text().replace("bench", node))
        return path

    write_wav(tmp_path / "in" / "20240101T000000Z.wav", velocity_tone_g(40, 3, duration_s=5))
    broker, topics = Mosquitto(tmp_path / "m"), set()
    broker.acl = (ROOT / "deploy/mosquitto/acl.example").read_text()
    viewer = paho.Client(paho.CallbackAPIVersion.VERSION2)
    viewer.username_pw_set("viewer")
    viewer.on_message = lambda _, __, message: topics.add(message.topic)
    wanted = {f"rigwatch/node/rig-1/{leaf}" for leaf in ("probe", "status", "health")}
    wanted |= {f"rigwatch/machine/pump-1/{leaf}" for leaf in ("report", "event")}
    with broker:
        viewer.connect("127.0.0.1", broker.port)
        viewer.subscribe("rigwatch/#")
        viewer.loop_start()
        try:
            for topic in ("rigwatch/machine/pump-2/report", "rigwatch/node/rig-2/status"):
                single(topic, hostname="127.0.0.1", port=broker.port, auth={"username": "rig-1"})
            assert "ACL" in rigwatch("check", config("rig-2"), status=1).stdout
            rigwatch("check", config("rig-1"))
            with daemon(config("rig-1")):
                eventually(lambda: wanted <= topics)
        finally:
            viewer.disconnect()
            viewer.loop_stop()
    assert any("/pump-1/alarm/" in topic for topic in topics)
    assert not any("pump-2" in topic or "rig-2" in topic for topic in topics)
