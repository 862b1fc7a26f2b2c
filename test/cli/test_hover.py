"""sosctl design, hover and roa."""

import json
import signal
import subprocess
import sys
import time

import pytest

from sos_cli.main import main
from sos_core.files import shipped


def printed(capsys):
    return json.loads(capsys.readouterr().out)


def test_an_interrupted_design_keeps_its_best_and_resumes(tmp_path, capsys):
    file, picture = tmp_path / "design.json", tmp_path / "slices.png"
    words = ["design", "hummingbird", "--out", str(file)]
    with subprocess.Popen(
        [sys.executable, "-m", "sos_cli", *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # A background job inherits "ignore".
    ) as process:
        deadline = time.monotonic() + 200
        while not file.exists() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=200)[1]
    assert process.returncode == 130
    kept = json.loads(file.read_text())["claim"]["mean_semi_axis"]

    assert main([*words, "--rounds", "1", "--json", "--plot", str(picture)]) == 0
    record = printed(capsys)
    assert record["certified"] and record["resumed"]
    assert record["mean_semi_axis"] > record["initial_mean_semi_axis"] == kept
    assert main(["verify", str(file), "--json"]) == 0
    assert str(record["mean_semi_axis"]) in printed(capsys)["claim"]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_design_of_another_problem_is_not_overwritten(tmp_path, capsys):
    (file := tmp_path / "design.json").write_bytes(
        before := shipped("resource/designs/crazyflie-sos.json").read_bytes()
    )
    assert main(["design", "hummingbird", "--out", str(file)]) == 2
    assert "--restart" in capsys.readouterr().err
    assert file.read_bytes() == before


def test_flights_are_counted_and_drawn(tmp_path, capsys):
    assert (
        main(["hover", "crazyflie", "--trials", "2", "--json", "--plot", str(tmp_path / "flights.png")]) == 0
    )
    assert printed(capsys).items() >= {"trials": 2, "recovered": 2, "saturated": 0}.items()
    assert (tmp_path / "flights.png").stat().st_size > 10_000
    assert main(["hover", "crazyflie", "--trials", "2", "--json", "--rate", "2"]) == 1
    assert printed(capsys).items() >= {"recovered": 0, "saturated": 2}.items()


def test_a_region_is_saved_drawn_and_verified(tmp_path, capsys):
    file, system = str(tmp_path / "region.json"), str(shipped("examples/van_der_pol.yaml"))
    assert main(["roa", system, "--json", "--out", file, "--plot", str(tmp_path / "region.png")]) == 0
    assert printed(capsys)["rho"] == pytest.approx(2.3044, abs=1e-4)
    assert main(["verify", file]) == 0
    assert main(["hover", file]) == 2
    assert "not a hover design" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["design", "humming", "--out", "x.json"], "did you mean 'hummingbird'"),
        (["design", "crazyflie", "--out", "x.json", "--decay-rate", "-1"], "decay_rate"),
        (["design", "crazyflie", "--out", "x.json", "--time-limit", "nan"], "--time-limit"),
        (["hover", "hummingbird", "--trials", "0"], "--trials"),
        (["hover", "hummingbird", "--delay", "-1"], "delay"),
        (["hover", "absent.json"], "no such design"),
        (["roa", "absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_input_is_one_line(words, message, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
