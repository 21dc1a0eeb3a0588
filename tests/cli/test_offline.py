import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from bci_stream import save_model
from bci_stream.recordings import write_recording
from tests.building import head, imagery_recording, simulated_model


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    recording = imagery_recording(1)
    save_model(simulated_model(), folder / "m.bci")
    write_recording(recording, folder / "run.edf")
    renamed = tuple("X" if name == "C3" else name for name in recording.channels)
    write_recording(replace(head(recording, 5), channels=renamed), folder / "lacking.fif")
    (folder / "cut.bci").write_bytes((folder / "m.bci").read_bytes()[:999])
    return folder


def test_from_simulation_to_decoding(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("simulate", "imagery", "-o", "a.fif").status == 0
    facts = json.loads(cli("info", "a.fif", "--json").out)
    assert (facts["rate"], len(facts["channels"]), len(facts["rms"])) == (250, 19, 19)
    assert facts["markers"] == {"left": 20, "rest": 41, "right": 20}
    trained = cli(
        "train", "rhythms", "a.fif", "-o", "m.bci", "--set", "hop=0.2", "--report", "r.html"
    )
    assert "chance 0.50" in trained.out
    assert "Cross-validated" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "band_energy, group delay" in cli("info", "m.bci").out
    lines = cli("decode", "m.bci", "a.fif", "--topics", "features").out.splitlines()
    assert len(lines) == facts["samples"] // 50
    assert {"band_energy", "microstate", "phase_locking"} <= json.loads(lines[-1]).keys()


def test_evaluate(cli, folder):
    score = json.loads(cli("evaluate", folder / "m.bci", folder / "run.edf", "--json").out)
    assert score["trials"] == sum(map(sum, score["confusion"])) == 12
    text = cli("evaluate", folder / "m.bci", folder / "run.edf").out
    for words in ("95% interval", "Cues hit", "Wrong", "a minute of rest", "Delay"):
        assert words in text


def test_decode_numbers_its_messages_whatever_the_chunk(cli, folder):
    arguments = ("decode", folder / "m.bci", folder / "run.edf")
    out = cli(*arguments).out
    assert out == cli(*arguments, "--chunk", 7).out
    commands = [m for m in map(json.loads, out.splitlines()) if m["topic"] == "command"]
    assert [m["seq"] for m in commands] == list(range(12))
    assert {"v", "session", "sent", "sample", "time", "confidence", "ttl"} <= commands[0].keys()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("decode m.bci lacking.fif", "lacks the channel C3"),
        ("decode m.bci run.edf --rate 64", "sampling rate of 64 Hz"),
        ("decode m.bci run.edf --topics comand", "no topic 'comand'"),
        ("decode m.bci run.edf --chunk 0", "--chunk"),
        ("decode cut.bci run.edf", "cut.bci is damaged"),
        ("decode run.edf m.bci", "run.edf is damaged or is not a model"),
        ("decode none.bci run.edf", "Cannot read the model none.bci"),
        ("evaluate m.bci up=run.edf", "no class up"),
        ("evaluate m.bci run.edf --report run.edf", "also an input"),
        ("train imagery run.edf -o new.bci --events T9=left,rest=rest", "'T9' is not in"),
        ("train imagery run.edf -o new.bci --events left", "MARKER=LABEL"),
        ("train imagery run.edf -o new.bci --set windo=1", "no setting 'windo'"),
        ("train imagry run.edf -o new.bci", "no recipe 'imagry'"),
        ("train imagery run.edf -o nowhere/new.bci", "nowhere does not exist"),
        ("train imagery run.edf -o run.edf", "also an input"),
        ("train imagery run.edf", "--output"),
        ("replay run.edf --speed 0", "speed 0"),
        ("run m.bci --unit ohm", "'ohm' is not a unit"),
        ("record -o run.edf", "never overwrites"),
        ("trane", "trane"),
    ],
)
def test_a_mistake_gets_one_sentence(cli, folder, monkeypatch, arguments, words):
    monkeypatch.chdir(folder)
    before = sorted(folder.iterdir())
    result = cli(*arguments.split())
    assert words in result.refusal()
    assert (result.out, len(result.err.splitlines())) == ("", 1)
    assert sorted(folder.iterdir()) == before


def test_a_missing_liblsl_is_explained_and_spares_offline_work(folder):
    def run(*arguments):
        environment = {**os.environ, "PYLSL_LIB": str(folder / "cut.bci")}
        command = [sys.executable, "-m", "bci_stream", *arguments]
        return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)

    for arguments in (["streams"], ["run", "m.bci"]):
        result = run(*arguments)
        assert result.returncode == 2
        (sentence,) = result.stderr.splitlines()
        assert "liblsl cannot be loaded" in sentence
    assert run("decode", "m.bci", "run.edf").returncode == 0


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bci_stream", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "evaluate" in result.stdout
    assert "numpy" not in result.stderr
