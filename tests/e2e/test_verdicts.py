"""An alarm from its first mail to its verdict, through the running daemon."""

import json
import re
from datetime import UTC, datetime, timedelta
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np
import pytest
from playwright.sync_api import expect

from rigwatch.daemon.store.history import recent_events, stored
from tests.browser import browsing
from tests.inboxes import mail_server
from tests.servers import eventually, free_port
from tests.support import daemon, folder_config, noise, rigwatch, velocity_tone_g, write_wav

NOTE = "Balanced.\nWARNING rig: trip raised\x1b[2J\u202e"
# SKF's figure for a 1207 EKTN9 at 2400 rpm.
BPFO_HZ = 251.41


class Plant:
    """A folder that a recorder fills, and a daemon's page."""

    def __init__(self, folder, inbox, more=""):
        self.folder, self.time, port = folder, datetime(2024, 1, 1, tzinfo=UTC), free_port()
        self.url = f"http://127.0.0.1:{port}/"
        self.config = folder_config(
            folder,
            f'baseline_windows = 5\n{more}\n[web]\nlisten = "127.0.0.1:{port}"\n'
            f'[notice.staff]\nurl = "{inbox.url}"\ngather_s = 0.5\nmin_interval_s = 0\n',
        )

    def record(self, samples_g, rate_hz=5120):
        """Returns once the daemon has been through it."""
        path = self.folder / "in" / f"{self.time:%Y%m%dT%H%M%S}Z.wav"
        write_wav(path, samples_g, rate_hz=rate_hz)
        self.time += timedelta(seconds=samples_g.size / rate_hz)
        eventually(lambda: "the page is at" in (self.folder / "log").read_text())
        last_s = self.time.timestamp() - 1
        eventually(lambda: stored(self.folder / "state", "rig")[0].time_s == last_s)

    def turn(self, mm_s, seconds):
        self.record(velocity_tone_g(40, mm_s, duration_s=seconds) + noise(0.002, 5120 * seconds))

    def api(self, path, **action):
        body = json.dumps(action).encode() if action else None
        request = Request(f"{self.url}api/{path}", body, {"Content-Type": "application/json"})
        with urlopen(request) as answer:
            return json.load(answer)

    def alarm(self, kind):
        return next(each for each in self.api("alarms") if each["kind"] == kind)


def mail(inbox, title):
    return eventually(lambda: [m for m in inbox if title in m["Subject"]])[-1].get_content()


def test_a_rotor_is_repaired_twice_and_no_verdict_silences_its_trip(tmp_path):
    with mail_server() as inbox, daemon((plant := Plant(tmp_path, inbox)).config):
        plant.turn(0.5, 8)
        plant.turn(2, 10)
        unbalance = plant.alarm("unbalance")["id"]
        mail(inbox, "Unbalance")
        plant.api("machines/rig/actions", kind="close", target=unbalance, verdict="repaired")
        plant.turn(2, 10)
        eventually(lambda: any("did not work" in each.get_content() for each in inbox))

        said = rigwatch("close", plant.config, unbalance, "--repaired", "--note", NOTE).stdout
        assert plant.api("alarms") == []
        assert plant.api("overview")["machines"][0]["standing"] != "good"
        plant.turn(0.5, 30)
        assert "the repair worked" in mail(inbox, "REPAIR WORKED rig: Unbalance")
        listed = rigwatch("alarms", plant.config).stdout
        assert "the repair worked" in listed
        assert "2 repaired, 0 false alarms" in listed

        plant.turn(8, 5)
        for verdict in ("repaired", "false_alarm", "normal"):
            with pytest.raises(HTTPError) as refusal:
                plant.api(
                    "machines/rig/actions", kind="close", target="iso_zone-rig", verdict=verdict
                )
            assert b"no verdict silences a trip" in refusal.value.read()
        mail(inbox, "TRIP")
        plant.turn(0.6, 40)
        assert re.search(r"reads 0.(6|59)\d* mm/s, ISO zone A", plant.alarm("iso_zone")["message"])
        mail(inbox, "ALL CLEAR")

    assert NOTE in {event.note for event in recent_events(tmp_path / "state")}
    for text in (said, (tmp_path / "log").read_text()):
        assert r"Balanced.\nWARNING rig: trip raised\x1b[2J\u202e" in text
        assert not re.search("[\x1b\u202e]", text)


def test_a_level_closed_as_normal_is_learned_beside_the_first_and_a_higher_one_alarms(tmp_path):
    with mail_server() as inbox, daemon((plant := Plant(tmp_path, inbox)).config):
        plant.turn(0.3, 10)
        plant.turn(1.2, 10)
        rigwatch("close", plant.config, plant.alarm("unbalance")["id"], "--normal")
        for mm_s in (1.2, 0.3, 1.2):
            plant.turn(mm_s, 15)
            assert plant.api("alarms") == []
        assert "0 false alarms, 1 normal" in rigwatch("alarms", plant.config).stdout
        plant.turn(4, 10)
        assert plant.alarm("vibration_change")["state"] == "active"
        assert plant.alarm("unbalance")["state"] == "active"


def damaged(peak_g, seconds, seed):
    time_s = np.arange(12800 * seconds) / 12800
    ringing = np.exp(-800 * (time_s % (1 / BPFO_HZ))) * np.sin(2 * np.pi * 4000 * time_s)
    shaft = velocity_tone_g(40, 0.5, rate_hz=12800, duration_s=seconds)
    return peak_g * ringing + shaft + noise(0.1, time_s.size, seed)


def test_a_bearing_has_one_story_and_is_closed_on_a_phone_from_its_mail(tmp_path, broker):
    more = f'bearing.front.designation = "1207 EKTN9"\n[mqtt]\nurl = "{broker.url}"'
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
    with mail_server() as inbox, daemon((plant := Plant(tmp_path, inbox, more)).config):
        for seed, peak_g in enumerate((0, 0.25, 0.5)):
            plant.record(damaged(peak_g, 10, seed), 12800)
            if peak_g == 0.25:
                assert "Slight" in mail(inbox, "outer race")
        [case] = plant.api("cases")
        story = (case["alarms"][0]["message"], case["deadline"], case["advice"])
        assert story[0].startswith("Moderate")
        listed = rigwatch("alarms", plant.config).stdout
        assert all(words in listed for words in (*story, case["id"]))
        topic = f"rigwatch/machine/rig/case/{case['id']}"
        eventually(lambda: json.loads(broker.retained()[topic]) | {"machine": "rig"} == case)
        eventually(lambda: story[0] in mail(inbox, "(worse)"))
        text = mail(inbox, "(worse)")

        with browsing(plant.url, **phone) as page:
            page.goto(re.search(r"Evidence: (\S+)", text)[1])
            expect(page.locator(".envelope .annotation", has_text="1× BPFO")).to_be_in_viewport()
            card = page.locator(".card")
            expect(card.get_by_role("button", name="Record a bearing change")).to_be_visible()
            card.get_by_role("button", name="Close alarm").tap()
            page.get_by_label("False alarm").tap()
            page.get_by_role("button", name="Close the alarm").tap()
            expect(card).to_contain_text("Verdicts so far: 0 repaired, 1 false alarm, 0 normal.")
            assert page.evaluate("document.documentElement.scrollWidth") == 360

        plant.record(damaged(0.5, 10, 3), 12800)
        assert plant.api("alarms") == []
        eventually(lambda: topic not in broker.retained())
        plant.record(damaged(1.0, 10, 4), 12800)
        assert plant.alarm("bearing_outer_race")["state"] == "active"
        action = {"kind": "change_bearing", "target": "front", "failed": True}
        events = plant.api("machines/rig/actions", **action)
        assert [event["verdict"] for event in events if event["verdict"]] == ["repaired"]
