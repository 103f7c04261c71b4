import csv
import io
import json
import socket
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest
from pydantic import ValidationError

from rigwatch.daemon.config.web import WebTable
from tests.servers import eventually, free_port
from tests.support import daemon, folder_config, rigwatch, velocity_tone_g, write_wav

JSON = {"Content-Type": "application/json"}
RIG, TOKEN = "/api/machines/rig", "correct-horse-battery"
ACKNOWLEDGE = json.dumps({"kind": "acknowledge", "target": "iso_zone-rig", "note": "seen"})


def ask(port, path, body=None, headers=JSON):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    is_json = response.getheader("Content-Type").startswith("application/json")
    return response.status, json.loads(content) if is_json else content


def serving(stack, folder, more=""):
    port = free_port()
    tables = f'sensor."=1+1".channel = 1\n[web]\nlisten = "127.0.0.1:{port}"\n{more}'
    (folder / "log").write_text("")
    stack.enter_context(daemon(folder_config(folder, tables)))
    eventually(lambda: "the page is at" in (folder / "log").read_text())
    return port


def rough_hours(folder):
    for hour in range(4):
        write_wav(folder / "in" / f"20040101T0{hour}0000Z.wav", velocity_tone_g(40, 3))


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    rough_hours(folder)
    with ExitStack() as stack:
        port = serving(stack, folder)
        eventually(lambda: ask(port, RIG)[1].get("time") == "2004-01-01T03:00:00Z")
        yield port


def test_a_span_ends_at_the_last_data_however_old(port):
    trends = ask(port, f"{RIG}/trends?span_s=5400")[1]
    assert trends["sensors"]["=1+1"]["velocity_rms_mm_s"] == pytest.approx([3, 3], rel=0.01)


def test_the_csv_has_every_window_and_no_formula(port):
    rows = list(csv.DictReader(io.StringIO(ask(port, f"{RIG}/trends.csv")[1].decode("utf-8-sig"))))
    assert [row["time"] for row in rows] == [f"2004-01-01T0{hour}:00:00Z" for hour in range(4)]
    assert (rows[0]["sensor"], rows[0]["iso_zone"]) == ("'=1+1", "C")
    assert float(rows[0]["velocity_rms_mm_s"]) == pytest.approx(3, rel=0.01)


def test_a_report_downloads(port):
    assert b"<noscript><h2>rig" in ask(port, f"{RIG}/report.html")[1]


def test_only_the_page_itself_or_a_program_can_act(port):
    for status, headers in (
        (403, JSON | {"Origin": "http://other.example"}),
        (403, JSON | {"Origin": "null"}),
        (403, JSON | {"Sec-Fetch-Site": "same-site"}),
        (403, JSON | {"Host": "other.example", "Origin": "http://other.example"}),
        (403, JSON | {"Host": "127.0.0.1.other.example"}),
        (415, {"Content-Type": "text/plain"}),
    ):
        assert ask(port, f"{RIG}/actions", ACKNOWLEDGE, headers)[0] == status
    assert ask(port, RIG, headers={"Host": "other.example"})[0] == 403
    assert "acknowledged" not in str(ask(port, "/api/alarms"))
    assert ask(port, f"{RIG}/actions", ACKNOWLEDGE)[1][0]["change"] == "acknowledged"
    assert ask(port, "/api/events?most=1")[1][0]["note"] == "seen"


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/api/machines/rog", None, 404, '"rig"'),
        (f"{RIG}/trends?span_s=nan", None, 400, "span_s"),
        (f"{RIG}/signal?sensor=z", None, 400, "no sensor"),
        (f"{RIG}/signal?low_hz=900&high_hz=100", None, 400, "band"),
        (f"{RIG}/signal?low_hz=9000", None, 400, "within 0 to 2560 Hz"),
        (f"{RIG}/signal?held=x", None, 400, "no longer held"),
        ("/api/curve?key=x&curve=spectrum", None, 400, "no longer held"),
        ("/api/curve?key=x&curve=y", None, 400, "curve"),
        (f"{RIG}/signal?capture=x", None, 400, "no such capture"),
        ("/api/captures/..%2Frig.toml", None, 404, "no such capture"),
        ("/static/..%2Fapi.py", None, 404, "Not Found"),
        (f"{RIG}/actions", "{", 400, "JSON"),
        (f"{RIG}/actions", '{"kind": "shelve", "target": "iso_zone-rig"}', 400, "hours"),
        pytest.param(f"{RIG}/actions", " " * 100_000, 413, "size", id="large"),
    ],
)
def test_a_bad_request_is_told_why(port, path, body, status, words):
    answer = ask(port, path, body)
    assert answer[0] == status
    assert words in answer[1]["error"]


def test_stalled_browsers_lock_nobody_out_and_are_let_go(port):
    with ExitStack() as stack:
        stalled = []
        for _ in range(200):
            stalled.append(stack.enter_context(socket.create_connection(("127.0.0.1", port), 60)))
            if len(stalled) % 20 == 0:
                assert ask(port, "/api/status")[1]["machines"]["rig"]["windows"] == 4
        assert stalled[0].recv(1) == b""


def test_a_token_guards_all_data_and_a_restart_plots_the_last_capture(tmp_path):
    rough_hours(tmp_path)
    (tmp_path / "token").write_text(TOKEN + "\n")
    bearer = {"Authorization": f"Bearer {TOKEN}", "Host": "rig.example"}
    with ExitStack() as stack:
        port = serving(stack, tmp_path, 'token_file = "token"')
        for path in (RIG, "/api/overview", "/api/captures", "/%61pi/status"):
            assert ask(port, path)[0] == 401
        assert ask(port, RIG, headers={"Authorization": "Bearer wröng"})[0] == 401
        with socket.create_connection(("127.0.0.1", port)) as raw:
            raw.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
            assert b" 400 " in raw.recv(100)
        eventually(lambda: ask(port, "/api/captures", headers=bearer)[1])
    assert TOKEN not in (tmp_path / "log").read_text()
    with ExitStack() as stack:
        port = serving(stack, tmp_path, 'token_file = "token"')
        assert ask(port, f"{RIG}/signal", headers=bearer)[1]["capture"].endswith("alarm.npz")


def test_only_loopback_does_without_a_token():
    for listen in ("localhost:1", "127.0.0.2:1", "[::1]:1"):
        assert WebTable(listen=listen).access_token() is None
    for keys in ({"listen": "0.0.0.0:1"}, {"listen": "rig.example:1"}, {"token": "short"}):
        with pytest.raises(ValidationError, match="token"):
            WebTable(**keys)


def test_a_port_in_use_is_named(port):
    said = rigwatch("demo", "--duration", 1, "--listen", f"127.0.0.1:{port}", status=2).stderr
    assert f"127.0.0.1:{port}: Address already in use" in said
