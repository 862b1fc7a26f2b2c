import json

import pytest

from sos_cli.main import main


def test_a_bound_is_saved_and_verified_until_it_is_raised(tmp_path, capsys):
    file = tmp_path / "bound.json"
    assert main(["bound", "x^4 - x*y + y^4", "--where", "1 - x^2 - y^2", "--json", "--out", str(file)]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"certified": True, "bound": -0.125}.items()
    assert main(["verify", str(file)]) == 0
    file.write_text(file.read_text().replace("-0.125", "-0.124999999999"))
    assert main(["verify", str(file)]) == 1


def test_a_leading_minus_is_not_an_option_and_squares_are_printed(capsys):
    assert main(["bound", "-x^2", "--where", "-x^2+1", "--squares"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "Certified: -x^2 >= -1 wherever -x^2 + 1 >= 0",
        "  + (-x^2+1) * (1)^2",
    ]


def test_no_bound_exits_one_and_writes_nothing(tmp_path, capsys):
    assert main(["bound", "x^3", "--json", "--out", str(tmp_path / "bound.json")]) == 1
    assert json.loads(capsys.readouterr().out).items() >= {"bound": None, "status": "infeasible"}.items()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x^2 +* 1"], "POLY: column 6"),
        (["x", "--where", "1 - x", "--where", "x)"], "--where 2: column 2"),
        (["x^2", "--degree", "-2"], "degree"),
        (["x", "--where", "1 - x^2", "--degree", "1000000"], "too large"),
        (["x^2", "--time-limit", "nan"], "time limit"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys):
    assert main(["bound", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
