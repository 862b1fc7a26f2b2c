"""Files as people save them give the clean file's result, or a message that names the cause."""

import os
from typing import Literal

import numpy as np
import pytest

from sos_core.errors import InputError
from sos_core.files import (
    StrictModel,
    load_document,
    load_documents,
    read_table,
    read_text,
    shipped,
    text,
    validate,
    write_atomically,
)

COLUMNS = ["x", "y", "radius"]
CLEAN = "x,y,radius\n1.5,-2,0.075\n3,4,0.001\n"
VALUES = [[1.5, -2, 0.075], [3, 4, 0.001]]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    assert read_text(saved(CLEAN.replace("\n", line_end).encode(encoding))) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "x;y;radius\n1,5;-2;0,075\n3;4;1,0E-03\n",
        "sep=;\nx;y;radius\n1.5;-2;0.075\n3;4;0.001",
        'x,y,radius\n"1,5",-2,"0,075"\n3,4,"0,001"\n',
        "x\ty\tradius\n1.5\t-2\t0.075\n3\t4\t0.001\n",
        "# x y radius\n 1.5  -2 0.075\n 3  4 1e-3\n",
        "Cylinders by x y radius,,\n\nx,y,radius,\n1.5,-2,0.075,\n,,,\n\n3,4,0.001,\n\n",
        "x,y,radius\n1.5,-2,0.075\n# a note\n#7,8,9\n#old, too\n3,4,0.001\n",
        "Radius (m), name, Y, X\n0.075, oak, \N{MINUS SIGN}2, +1.5\n.001, elm, 4, 3.\n",
        "x,y,radius\n1.5,-2,0.075\n\ufeffx,y,radius\n3,4,0.001\n",
    ],
)
def test_tables_as_people_save_them(saved, content):
    np.testing.assert_array_equal(read_table(saved(content), COLUMNS), VALUES)


def test_a_table_may_have_no_rows(saved):
    assert read_table(saved("x,y,radius\n"), COLUMNS).shape == (0, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header line"),
        ("1,2,3\n", "no header line"),
        ("x,y,raduis\n1,2,3\n", "no column 'radius'; is it 'raduis'"),
        ("x,y,radius (cm)\n1,2,3\n", "no column 'radius'"),
        ("x,y,x,radius\n", "'x' is given twice"),
        ("x,y,radius\n1,5,2,5,0,1\n", "line 2: 6 values under 3 headings; with decimal commas"),
        ("x;y;radius\n1.234;2;0,1\n", "one decimal mark"),
        ("x,y,radius\n\n1,nan,3\n", "line 3, column y: 'nan' is not a number"),
        ("x,y,radius\n#DIV/0!,2,3\n", "line 2, column x: '#DIV/0!' is not a number"),
        ("x;y;radius\n####;2;3\n", "line 2, column x: '####' is not a number"),
        ("x,y,radius\n1,2,1e999\n", "too large"),
        ("x,y,radius\n1,2\n", "line 2, column radius: no value"),
        ("x,y,radius\n# caf\xe9\n".encode("latin-1"), "line 2: byte 0xe9"),
        (b"PK\x03\x04\x00\x00", "binary"),
    ],
)
def test_ambiguous_tables_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content), COLUMNS)


def test_yaml_scalars_mean_what_they_look_like(saved):
    document = load_document(saved("a: 1e-6\nb: 010\nc: on\nd: 1:30\ne: -.5\nf: true\ng:\nh: 1E3\ny: 2\n"))
    assert document == dict(zip("abcdefghy", [1e-6, 10, "on", "1:30", -0.5, True, None, 1e3, 2], strict=True))


@pytest.mark.parametrize("content", ['{"a": 1}\n\n{"a": 2}\n', "a: 1\n---\na: 2\n", "{a: 1}\n---\n{a: 2}"])
def test_several_documents(saved, content):
    assert load_documents(saved(content)) == [{"a": 1}, {"a": 2}]
    with pytest.raises(InputError, match="2 documents"):
        load_document(saved(content))


def test_yaml_pasted_from_a_web_page(saved):
    assert load_document(saved("a:\n  b: 1\n".replace(" ", "\N{NO-BREAK SPACE}"))) == {"a": {"b": 1}}


def test_yaml_anchors_and_merges(saved):
    assert load_document(saved("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}"))["b"] == {"x": 1, "y": 3}


ALIASES_OF_ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.yaml", "# nothing\n", "is empty"),
        ("a.yaml", "a: 1\nb: 2\na: 3\n", "line 3, column 1: the key 'a' is given twice"),
        ("a.json", '{"a": 1, "a": 3}', "the key 'a' is given twice"),
        ("a.jsonl", '{"a": 1}\n{"a": }\n', "line 2, column 7: not valid JSON"),
        ("a.yaml", "a:\n\tb: 1\n", "line 2, column 1: a tab"),
        ("a.yaml", "a: !!python/name:os.getcwd", "constructor"),
        ("a.yaml", "a: !!float word", "not valid YAML"),
        ("a.yaml", "a: &a [*a]", "refers to itself"),
        pytest.param("a.yaml", ALIASES_OF_ALIASES, "more than 1000000 values", id="aliases"),
        pytest.param("a.yaml", "a: " + "[" * 5000, "nested deeper than 64", id="deep yaml"),
        pytest.param("a.json", "[" * 100_000, "nested deeper than 64", id="very deep json"),
        pytest.param("a.json", "[" * 65 + "]" * 65, "nested deeper than 64", id="deep json"),
    ],
)
def test_bad_documents_are_refused(saved, name, content, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        load_document(saved(content, name))


def test_missing_and_oversized_files(saved, tmp_path):
    with pytest.raises(InputError, match="absent: cannot read: No such file"):
        read_text(tmp_path / "absent")
    os.truncate(saved(""), text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "file")


class Disc(StrictModel):
    radius: float
    max_speed: float = 0.0
    center: tuple[float, float] | None = None
    errors: dict[str, float] | None = None
    solid: bool = True
    kind: Literal["post", "tree"] = "post"


class Scene(StrictModel):
    discs: tuple[Disc, ...]


def test_keys_in_any_case():
    scene = validate(Scene, {"Discs": [{"RADIUS": 1, "Max speed": "2", "solid": True, "kind": "TREE"}]}, "a")
    assert scene == Scene(discs=(Disc(radius=1.0, max_speed=2.0, kind="tree"),))


@pytest.mark.parametrize(
    ("disc", "message"),
    [
        ({"raduis": 1}, "a: discs[0]: unknown key 'raduis'; did you mean 'radius'?"),
        ({}, "a: discs[0]: the key 'radius' is missing"),
        ({"radius": float("inf")}, "a: discs[0].radius: should be a finite number, not inf"),
        ({"radius": True}, "a: discs[0]: radius has true or false where a number is expected"),
        (
            {"radius": 1, "center": [0, False]},
            "a: discs[0]: center has true or false where a number is expected",
        ),
        (
            {"radius": 1, "errors": {"x": True}},
            "a: discs[0]: errors has true or false where a number is expected",
        ),
        ({"radius": "0,5"}, "a: discs[0].radius: write '0,5' with a decimal point"),
        (
            {"radius": 0, 5: None},
            "a: discs[0]: unknown key 5; write numbers with a decimal point, not a comma",
        ),
        ({"radius": 1, "Radius": 2}, "a: discs[0]: the key 'radius' is given twice"),
        (3, "a: discs[0]: expected keys with values, not 3"),
    ],
)
def test_validation_names_file_place_and_cause(disc, message):
    with pytest.raises(InputError) as error:
        validate(Scene, {"discs": [disc]}, "a")
    assert str(error.value) == message


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "new" / "file"
    write_atomically(path, "old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="cannot write: No space left"):
        write_atomically(path, b"new")
    assert [(each.name, each.read_text()) for each in path.parent.iterdir()] == [("file", "old")]


def test_shipped_files_are_found():
    assert shipped("package.xml").is_file()
