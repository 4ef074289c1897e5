import codecs
import os

import pytest

from relc.decoding import decode, read_bytes
from relc.diagnostics import ModelError

TEXT = "param T = 55 °C\n# Prüfstand µ\n"


def refused(action, *arguments):
    with pytest.raises(ModelError) as caught:
        action(*arguments)
    (problem,) = caught.value.diagnostics
    return problem


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding), "m.rel") == (TEXT, None)


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_line_ends(end):
    assert decode(TEXT.replace("\n", end).encode(), "m.rel").text == TEXT


def test_a_code_page_is_a_reported_guess():
    assert decode(TEXT.encode("cp1252"), "m.rel") == (TEXT, "Windows-1252")


def test_a_given_encoding_is_used_unless_the_file_has_a_mark():
    assert decode("Время".encode("cp1251"), "a", "windows-1251") == ("Время", None)
    assert decode("Время".encode("utf-8-sig"), "a", "windows-1251") == ("Время", None)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (bytes(range(256)), "not text"),
        (b"a\n\x01\x02", "line 2"),
        (b"PK\x03\x04abc", "zip"),
        (b"%PDF-1.7", "PDF"),
        (b"1\n" * 5000 + b"\0", "line 5001"),
        ("°C µ\n".encode() + b"\xb0C", "line 2"),
        (codecs.BOM_UTF16_LE + b"a\0b", "UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(data, words):
    problem = refused(decode, data, "m.rel")
    assert problem.code == "encoding"
    assert words in problem.message


@pytest.mark.parametrize("encoding", ["klingon", "hex", "a\0b"])
def test_an_unknown_encoding_is_refused(encoding):
    assert refused(decode, b"abc", "m.rel", encoding).code == "encoding"


def test_the_limit_is_inclusive(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"12345")
    assert read_bytes(path, 5) == b"12345"
    assert refused(read_bytes, path, 4).code == "limit"


@pytest.mark.parametrize("name", ["absent", ".", "a\0b", "x" * 5000], ids=["absent", "folder", "nul", "long"])
def test_a_path_that_is_no_file(tmp_path, name):
    assert refused(read_bytes, tmp_path / name, 10).code == "file"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "regular" in refused(read_bytes, tmp_path / "pipe", 10).message
