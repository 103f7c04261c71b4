"""A technician with a phone takes IMS 2 from its first alarm to "the repair worked"."""

import json
import re
import shutil
from datetime import datetime, timedelta
from urllib.request import urlopen

from playwright.sync_api import expect

from benchmarks.records import ims_records
from rigwatch.daemon.store.history import recent_events, stored
from tests.browser import browsing
from tests.inboxes import webhook
from tests.servers import eventually, free_port
from tests.support import ROOT, daemon

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
NAME = "%Y.%m.%d.%H.%M.%S.flac"


class Recorder:
    """Fills the folder with the real files, dated one after another."""

    def __init__(self, folder):
        self.folder, self.time = folder, datetime.fromisoformat("2004-02-15T00:00Z")
        (folder / "in").mkdir()

    def record(self, first, stop):
        for record in ims_records()[first:stop]:
            self.time += timedelta(minutes=40)
            shutil.copy(record.path, self.folder / "in" / self.time.strftime(NAME))
        eventually(lambda: "the page is at" in (self.folder / "log").read_text())
        eventually(
            lambda: (r := stored(self.folder / "state", "ims")[1]) and r.time == self.time, 120
        )


def config_for(folder, port, hook):
    example = (ROOT / "deploy/examples/ims-2.toml").read_text().partition("[mqtt]")[0]
    text = re.sub(r"(?m)^path = .*", 'path = "in"\nsettle_s = 0.1', example)
    text = text.replace("rpm = 2000", 'rpm = 2000\ntags.asset = "R-2"')
    text += f'[web]\nlisten = "127.0.0.1:{port}"\n[notice.cmms]\nurl = "{hook.url}"\nevents = true'
    (folder / "ims.toml").write_text(text)
    return folder / "ims.toml"


def test_ims_2_goes_from_its_first_alarm_to_a_repair_that_worked(data, tmp_path):
    port, recorder = free_port(), Recorder(tmp_path)
    url = f"http://127.0.0.1:{port}/"
    with webhook() as hook, daemon(config_for(tmp_path, port, hook)):
        recorder.record(98, 137)
        with browsing(url + "#tab=records", url, **PHONE) as page:
            card, dialog = page.locator(".card"), page.locator("#action")

            def tap(where, name):
                where.get_by_role("button", name=name, exact=True).tap()

            expect(card.locator(".cause h3")).to_have_text(re.compile("outer race: bearing_1"))
            tap(card, "Acknowledge")
            page.get_by_label("Note").fill("Spare ordered")
            page.get_by_label("Your name").fill("Kim")
            tap(dialog, "Acknowledge")
            expect(card).to_contain_text("Acknowledged by Kim: Spare ordered")

            tap(card, "Add a note")
            recorder.record(174, 184)
            expect(card).to_contain_text("Asks again")
            expect(card.locator(".cause")).to_have_count(1)
            expect(card).to_contain_text("Spare ordered")
            tap(dialog, "Add the note")
            expect(dialog).to_contain_text("Not done: the case has changed since you looked")
            tap(dialog, "Cancel")
            assert page.evaluate("document.documentElement.scrollWidth") == 360

            tap(card, "Close alarm")
            page.get_by_label("Repaired").tap()
            tap(dialog, "Close the alarm")
            expect(card).to_contain_text("checking the repair, 0 of 30")

            tap(card, "Record a bearing change")
            page.get_by_label("The old one").select_option("had failed")
            page.route("**/actions?", lambda route: (route.fetch(), route.abort()), times=1)
            tap(dialog, "Record the change")
            expect(dialog).to_contain_text("it is not known whether this was done")
            tap(dialog, "Record the change")
            expect(dialog).to_be_hidden()

            # Its own first days stand in for the new bearing.
            recorder.record(0, 31)
            expect(card).to_contain_text("the repair worked")
            expect(card).to_contain_text("1 repaired, 0 false alarms")
        eventually(lambda: any(body["change"] == "repair_worked" for body in hook.messages))
        with urlopen(f"{url}api/machines/ims/report.html") as answer:
            embedded = re.search(rb'id="data">(.*?)</script>', answer.read())[1]
    assert json.loads(embedded)["dossiers"][0]["summary"]["standing"] == "stale"
    assert [e.kind for e in recent_events(tmp_path / "state")].count("bearing_change") == 1
    assert len({body["case_id"] for body in hook.messages} - {None}) == 1
    assert {body["tags"]["asset"] for body in hook.messages} == {"R-2"}
