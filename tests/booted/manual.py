"""make test-service: the manual's own commands, typed by a user under a running systemd.

Its name keeps it out of `make test`. The tests of a class share a container, in their order.
"""

import json
import re

import pytest

from tests.booted.container import booted, documented
from tests.golden.write import export
from tests.servers import eventually

pytestmark = pytest.mark.timeout(1200)

RELEASE = "d236d6c"
CONFIG, STATE = "/etc/rigwatch/rigwatch.toml", "/var/lib/rigwatch"
# There is no hardware here.
INSTALL = documented("install.md", "Install").replace("--source nidaq", "--source simulator")
UPGRADE = documented("install.md", "Upgrade")
CHANGE = documented("install.md", "Change the config")
ALWAYS_IN_ALARM = r"/^\[machine\.rig\]/a limits.rms_g.warning = 0.001"
ALARM = "limit_rms_g-rig"


@pytest.fixture(scope="class")
def debian(tmp_path_factory):
    with booted(tmp_path_factory.mktemp("debian")) as container:
        container.clone("rigwatch")
        yield container


def rigwatch(debian, command, more=""):
    return debian.run(f"cd / && sudo -u rigwatch rigwatch {command} {CONFIG} {more}")


def history(debian):
    events = map(json.loads, rigwatch(debian, "alarms", "--history --json").splitlines())
    return [(event["change"], event["note"]) for event in events if event["id"] == ALARM]


def goes_on(debian):
    def windows():
        counted = re.match(r"(\d+) windows", debian.service("StatusText"))
        return int(counted[1]) if counted else 0

    enough = windows() + 2
    eventually(lambda: windows() >= enough)


def comes_back(debian, signal):
    pid = debian.service("MainPID")
    debian.run(f"sudo sh -c 'kill -{signal} {pid}'")
    eventually(lambda: debian.service("MainPID") not in (pid, "0"), 150)
    eventually(lambda: debian.service("SubState") == "running")
    goes_on(debian)


def install_with_an_alarm(debian, clone):
    said = debian.run(f"cd {clone}\n{INSTALL}", edit=ALWAYS_IN_ALARM)
    assert "is valid" in said
    assert "active (running)" in said
    eventually(lambda: history(debian))
    rigwatch(debian, "acknowledge", f"{ALARM} --note seen")


STANDING = [("raised", ""), ("acknowledged", "seen")]


class TestANewInstall:
    def test_it_installs_checks_and_starts(self, debian):
        install_with_an_alarm(debian, "rigwatch")
        assert debian.service("UnitFileState") == "enabled"
        assert "nidaq" in debian.run(documented("install.md", "Run commands")).lower()
        assert history(debian) == STANDING

    def test_a_refused_reload_fails_shows_and_stops_an_upgrade_until_it_is_mended(self, debian):
        pid = debian.service("MainPID")
        assert "failed" in debian.run(CHANGE, status=1, edit="1i stat_dir = 1")
        goes_on(debian)
        assert re.search("Status: .*refused.*stat_dir", debian.run("systemctl status rigwatch"))
        assert "has refused" in debian.run(f"cd rigwatch\n{UPGRADE}", status=2)
        debian.run(CHANGE, edit="1d")
        assert "refused" not in debian.service("StatusText")
        assert (debian.service("MainPID"), debian.service("ReloadResult")) == (pid, "success")

    def test_a_kill_is_followed_by_a_restart(self, debian):
        comes_back(debian, "KILL")
        assert history(debian) == STANDING

    def test_the_watchdog_ends_a_hang(self, debian):
        comes_back(debian, "STOP")
        assert "Watchdog timeout" in debian.journal()
        assert history(debian) == STANDING

    def test_a_worker_runs_in_the_sandbox_and_lasts_until_the_daemon_stops(self, debian):
        earlier = len(debian.journal())
        debian.run(CHANGE, edit="1i workers = 1")
        eventually(lambda: "a worker process has started" in debian.journal())
        goes_on(debian)
        debian.run("sudo systemctl restart rigwatch")
        goes_on(debian)
        journal = debian.journal()[earlier:]
        assert journal.count("a worker process has started") == 2
        assert not re.search("died|could not start|analysis failed|Killing", journal)
        debian.run(CHANGE, edit="1d")

    def test_a_secret_reaches_the_service_and_check(self, debian):
        debian.run(
            "sudo apt-get install -y -qq mosquitto\n"
            "sudo mosquitto_passwd -b -c /etc/mosquitto/passwords rig s3cret\n"
            "printf 'allow_anonymous false\\npassword_file /etc/mosquitto/passwords\\n' |"
            " sudo tee /etc/mosquitto/conf.d/users.conf\nsudo systemctl restart mosquitto"
        )
        debian.run(documented("install.md", "Secrets"), edit="c s3cret")
        table = '[mqtt]\\nurl = "mqtt://127.0.0.1"\\nusername = "rig"\\n'
        table += 'password_credential = "mqtt-password"'
        debian.run(f"sudoedit {CONFIG}\nsudo systemctl restart rigwatch", edit=f"$a {table}")
        assert "127.0.0.1: ok" in debian.run(documented("install.md", "Secrets", 1))
        goes_on(debian)
        assert "mqtt" not in debian.service("StatusText")
        debian.run("sudo systemctl stop mosquitto")
        eventually(lambda: "mqtt" in debian.service("StatusText"))
        assert not re.search("sub-exception|Traceback|s3cret", debian.journal())

    def test_a_backup_is_restored(self, debian):
        backup = debian.run(documented("operations.md", "Back up and restore")).split(":")[0]
        rigwatch(debian, "shelve", f"{ALARM} --hours 1")
        assert history(debian) != STANDING
        debian.run(documented("operations.md", "Back up and restore", 1).replace("BACKUP", backup))
        goes_on(debian)
        assert history(debian) == STANDING

    def test_an_upgrade_that_fails_after_migrating_is_undone_wherever_the_state_is(self, debian):
        debian.run(
            f"sudo systemctl stop rigwatch; sudo mkdir /data; sudo cp -a {STATE} /data\n"
            "sudo mkdir /etc/systemd/system/rigwatch.service.d\n"
            "printf '[Service]\\nReadWritePaths=/data/rigwatch\\n' |"
            " sudo tee /etc/systemd/system/rigwatch.service.d/override.conf\n"
            f"sudoedit {CONFIG}; sudo systemctl daemon-reload; sudo systemctl start rigwatch",
            edit=f"s|{STATE}|/data/rigwatch|",
        )
        broken = debian.clone("broken")
        for file, more in {
            "daemon/store/database.py": 'MIGRATIONS += ("CREATE TABLE later (x)",)',
            "daemon/service/systemd.py": 'if "NOTIFY_SOCKET" in os.environ: notify = None',
        }.items():
            (broken / file).write_text(f"{(broken / file).read_text()}{more}\n")
        before = debian.run("readlink /opt/rigwatch/current; ls /opt/rigwatch/versions")
        assert "old version stays" in debian.run(f"cd broken\n{UPGRADE}", status=1)
        assert debian.run("readlink /opt/rigwatch/current; ls /opt/rigwatch/versions") == before
        assert list(debian.root.glob("data/rigwatch/rigwatch.sqlite.failed-*"))
        goes_on(debian)
        assert history(debian) == STANDING

    def test_it_uninstalls_and_keeps_the_history_until_told(self, debian):
        debian.run(documented("install.md", "Uninstall"))
        assert (debian.service("LoadState"), debian.service("MainPID")) == ("not-found", "0")
        debian.run(f"sudo ls {CONFIG} {STATE}/rigwatch.sqlite")
        debian.run(documented("install.md", "Uninstall", 1))
        assert debian.run("sudo find /etc /opt /usr /var/lib /run -name '*rigwatch*'") == ""
        debian.run("id rigwatch", status=1)


class TestTheFirstUpgrade:
    def test_an_acknowledged_alarm_stands_through_it(self, debian):
        def captures():
            return {path.name for path in debian.root.glob(f".{STATE}/captures/*.npz")}

        export(RELEASE, debian.home / "released")
        install_with_an_alarm(debian, "released")
        taken = eventually(captures)
        assert "is running" in debian.run(f"cd rigwatch\n{UPGRADE}")
        goes_on(debian)
        assert history(debian) == STANDING
        assert taken <= captures()
        assert (debian.root / f".{STATE}/rigwatch.sqlite.format-1").exists()
        debian.run(CHANGE, status=1, edit="1i stat_dir = 1")
        assert not re.search("Traceback|damaged", debian.journal())


class TestMakeTest:
    def test_it_starts_and_enables_nothing_and_leaves_the_users_own_server_alone(self, debian):
        def units():
            running = "systemctl list-units --type service,socket,timer --state running,listening"
            enabled = "systemctl list-unit-files --state enabled"
            lists = (debian.enter(*f"{c} --plain --no-legend".split()) for c in (running, enabled))
            names = [{line.split()[0] for line in said.stdout.splitlines()} for said in lists]
            return *names, debian.service("MainPID", "victoria-metrics")

        debian.run("sudo apt-get install -y -qq victoria-metrics")
        before = units()
        assert "victoria-metrics.service" in before[0] & before[1]
        debian.run("cd rigwatch; CI=true sh tests/install-servers.sh")
        assert units() == before
        servers = "rigwatch/.venv/servers/bin"
        assert "mosquitto version" in debian.run(f"{servers}/mosquitto -h", status=None)
        assert "InfluxDB" in debian.run(f"{servers}/influxd version")
        assert debian.run("cd rigwatch; CI=true sh tests/install-servers.sh") == ""
