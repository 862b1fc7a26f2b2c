import json

import pytest
from matplotlib.image import imread

from sos_cli.main import main
from sos_core.files import shipped

EXAMPLE = shipped("examples/coverage.yaml")


def test_the_papers_instance_with_certificate_and_pictures(tmp_path, capsys):
    proof, picture = tmp_path / "proof.json", tmp_path / "field.png"
    assert main(["coverage", str(EXAMPLE), "--json", "--out", str(proof), "--plot", str(picture)]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["lower_bound"] <= 8.1179 <= record["total"] == pytest.approx(sum(record["rates"]))
    assert imread(picture).std() > 0.1
    assert main(["verify", str(proof)]) == 0
    proof.write_text(proof.read_text().replace('"level": 0.01', '"level": 0.0101'))
    assert main(["verify", str(proof)]) == 1


def test_an_infeasible_problem_names_and_draws_its_point(tmp_path, capsys):
    (problem := tmp_path / "weak.yaml").write_text(EXAMPLE.read_text().replace("max_rate: 11", "max_rate: 1"))
    assert main(["coverage", str(problem), "--plot", str(tmp_path / "weak.png")]) == 1
    assert "the point (" in capsys.readouterr().out
    assert imread(tmp_path / "weak.png").std() > 0.1


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (("required_level", "required_levl"), [], "did you mean 'required_level'"),
        (("[[3, 1], [1, 1]]", "[[3, 1], [0, 1]]"), [], "regions[0].ellipse: the matrix must be symmetric"),
        (("", ""), ["--gap", "0"], "gap"),
        (("", ""), ["--degree", "3"], "multiple of 2"),
        (("", ""), ["--method", "auto", "--degree", "2"], "--method paper"),
    ],
)
def test_bad_input_is_one_line(edit, options, message, tmp_path, capsys):
    (problem := tmp_path / "problem.yaml").write_text(EXAMPLE.read_text().replace(*edit))
    assert main(["coverage", str(problem), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
