"""The docs' commands run, their configs load, and nothing public goes unmentioned."""

import dataclasses
import re
import shlex
import subprocess
import sys
import textwrap
import tomllib
from collections import defaultdict
from itertools import product
from typing import get_args, get_origin, get_type_hints

import numpy as np
import pytest
import scipy.io
import soundfile
import typer
from pydantic import BaseModel

from rigwatch.daemon import cli
from rigwatch.daemon.config.catalog import lookup_bearing
from rigwatch.daemon.config.like import expand
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.records.status import Status
from rigwatch.drivers.registry import SOURCES
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report
from tests.inboxes import webhook
from tests.servers import eventually, free_port
from tests.support import ROOT, daemon, folder_config, rigwatch, write_wav

PAGES = {
    path: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
RECORDS = ("rigwatch.models", "rigwatch.daemon.records.status")
WORDS = set(re.findall(r"[\w-]+", " ".join(PAGES.values())))


def blocks(*languages):
    return [
        pytest.param(text, id=f"{path.name}-{number}")
        for path, page in PAGES.items()
        for number, (language, text) in enumerate(
            re.findall(r"^```(\w*)\n(.*?)^```", page, re.M | re.S)
        )
        if language in languages
        and (language not in ("sh", "") or re.search("^rigwatch ", text, re.M))
    ]


@pytest.fixture(scope="module")
def hook():
    with webhook() as server:
        yield server


@pytest.fixture
def desk(tmp_path):
    """The files that the examples speak of."""
    samples = Rig(12_000, 0).samples_g(
        RigState(1797, defects=(Defect("front", "outer", 2),)), 24_000
    )[0]
    write_wav(tmp_path / "pump.wav", samples, rate_hz=12_000)
    np.save(tmp_path / "pump.npy", samples)
    scipy.io.savemat(tmp_path / "run.mat", {"x": samples})
    table = np.column_stack([np.arange(samples.size) / 12_000, samples])
    np.savetxt(tmp_path / "run.csv", table, "%.7f", ",", header="time [s],x [g]", comments="")
    write_wav(tmp_path / "in" / "pump.wav", samples, rate_hz=12_000)
    (tmp_path / "lives.csv").write_text("life,failed,oil\n410,1,a\n820,1,a\n990,1,a\n")
    return tmp_path


@pytest.mark.parametrize("text", blocks("sh", ""))
def test_commands_run(text, desk, hook):
    if "rigwatch init" not in text:
        config = folder_config(desk, "confirm_windows = 1\nlimits.rms_g = { alarm = 0 }")
        config.write_text(config.read_text() + f'\n[notice.chat]\nurl = "{hook.url}"\n')
    if "captures" in text:
        with daemon(config):
            eventually(lambda: list(desk.glob("state/captures/*.npz")))
    for line in re.findall(r"^rigwatch .*", text.replace("\\\n", ""), re.M):
        # There is no hardware here.
        _, *words = shlex.split(line.replace("--source nidaq", "--source simulator"), comments=True)
        words = [str(next(desk.glob(word))) if "*" in word else word for word in words]
        configs = [desk / word for word in words if word.endswith(".toml")]
        if words[0] == "run":
            with daemon(configs[0]):
                eventually((desk / "state" / "rigwatch.sqlite").exists)
        elif words[0] == "demo":
            rigwatch(*words, "--duration", 1, "--listen", f"127.0.0.1:{free_port()}", cwd=desk)
        else:
            rigwatch(*words, cwd=desk)


def transcripts():
    """Each command that is shown with its output: its words, and the lines that it printed."""
    for page in PAGES.values():
        for block in re.findall(r"^ *```console\n(.*?)^ *```", page, re.M | re.S):
            for shown in re.split(r"^\$ rigwatch ", textwrap.dedent(block), flags=re.M)[1:]:
                command, *printed = shown.splitlines()
                yield shlex.split(command), printed


def test_the_commands_in_transcripts_are_understood():
    shown = list(transcripts())
    assert shown
    for words, _ in shown:
        command, arguments = typer.main.get_command(cli.app), list(words)
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        command.make_context(words[0], arguments)


@pytest.mark.parametrize(
    ("name", "record", "scale"), [("motor.wav", "130", 4.7), ("good.wav", "97", 0.4)]
)
def test_analyze_prints_what_the_manual_shows(name, record, scale, data, tmp_path):
    samples, rate_hz = soundfile.read(data / "bearings" / "cwru" / f"{record}.flac")
    write_wav(tmp_path / name, samples * scale, rate_hz=rate_hz)
    ((words, shown),) = [each for each in transcripts() if each[0][:2] == ["analyze", name]]

    def wording(text):
        return re.sub(r"[\d.─]+", "#", text).split()

    assert wording(rigwatch(*words, cwd=tmp_path).stdout) == wording("\n".join(shown))


@pytest.mark.parametrize("text", blocks("python"))
def test_python_runs(text, desk):
    result = subprocess.run([sys.executable, "-c", text], cwd=desk, capture_output=True, check=True)
    assert b"bearing_" in result.stdout
    assert all((desk / name).stat().st_size for name in re.findall(r'savefig\("(.*)"', text))


@pytest.mark.parametrize("text", blocks("toml"))
def test_configs_load(text, tmp_path, monkeypatch):
    tables = tomllib.loads(text)
    if "bearing" in tables:
        (tmp_path / "own.toml").write_text(text)
        monkeypatch.setenv("RIGWATCH_BEARINGS", str(tmp_path / "own.toml"))
        assert lookup_bearing("6205").maker == tables["bearing"][0]["maker"]
        return
    # Stand-ins for the secrets that the example would find on its own machine.
    text = re.sub(
        r"^(\w+)_(file|env|credential) = .*",
        r'\1 = "json://127.0.0.1/secret-0123456789"',
        text,
        flags=re.M,
    )
    base = {"source": {"daq": {"kind": "simulator"}}, "machine": {"rig": {}}}
    assert Config.model_validate(expand(base | tomllib.loads(text))).machine


def config_reference():
    """The rows of docs/config.md, by table and key.

    A heading names tables, as `[mqtt]`, or kinds of source, as `folder`. A heading that names
    neither belongs to the heading above it.
    """
    rows, parent, tables = defaultdict(dict), [], []
    for line in PAGES[ROOT / "docs" / "config.md"].splitlines():
        if line.startswith("#"):
            named = re.findall(r"\[([\w.]+)\]", line) + re.findall(r"`\w+`", line)
            if line.startswith("## "):
                parent = [""] if line == "## Top level" else named
            tables = named or parent
        elif line.startswith("| `"):
            for table, key in product(tables, re.findall(r"`(\w+)`", line.split("|")[1])):
                rows[table][key] = line
    return rows


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from models_in(part)


def config_tables(name, model, reference):
    """The model's table and those within it that have a heading, each with its own keys."""
    fields = {}
    for key, field in model.model_fields.items():
        named = ".NAME" if get_origin(field.annotation) is dict else ""
        inner = f"{name}.{key}{named}".lstrip(".")
        if inner in reference:
            yield from config_tables(inner, *models_in(field.annotation), reference)
        else:
            fields[key] = field
    yield name, fields


def test_the_config_reference_has_each_tables_keys_and_no_others():
    reference = config_reference()
    tables = dict(config_tables("", Config, reference))
    for kind, source in SOURCES.items():
        tables[f"`{kind}`"] = {
            key: field
            for key, field in source.model_fields.items()
            if key not in tables["source.NAME"]
        }
    keys = {(table, key) for table, fields in tables.items() for key in fields}
    # `like` is written out before the models see the config.
    keys |= {("source.NAME", "like"), ("machine.NAME", "like")}
    assert {(table, key) for table, rows in reference.items() for key in rows} == keys

    for table, fields in tables.items():
        for key, field in fields.items():
            row = reference[table][key]
            inline = {name for model in models_in(field.annotation) for name in model.model_fields}
            assert inline <= set(re.findall(r"\w+", row)), row
            if type(field.default) in (int, float):
                assert f"{field.default:g}" in re.findall(r"[\d.]+", row.split("|")[2]), row


def nested(annotation, found):
    """Every field's name in a record, and in those within it."""
    is_record = dataclasses.is_dataclass(annotation) and annotation.__module__.startswith(RECORDS)
    inner = get_type_hints(annotation) if is_record else {}
    found |= set(inner)
    for part in (*inner.values(), *get_args(annotation)):
        nested(part, found)
    return found


@pytest.mark.parametrize("top", [Report, Event, Status])
def test_every_field_is_mentioned(top):
    assert nested(top, set()) - WORDS == set()


def test_every_command_and_flag_is_mentioned():
    commands = typer.main.get_command(cli.app).commands
    flags = {
        flag for c in commands.values() for p in c.params for flag in p.opts if flag[:2] == "--"
    }
    # `rigwatch life` takes a bearing's config keys as its flags.
    assert {f for f in flags if f[2:].replace("-", "_") not in WORDS} | set(commands) <= WORDS


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[path]):
        file = (path.parent / target).resolve() if target else path
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = {ROOT / page for page in re.findall(r"\((docs/[^)#]*)", PAGES[ROOT / "README.md"])}
    assert set(PAGES) - linked == {ROOT / "README.md"}
