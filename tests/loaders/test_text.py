import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionledger.loaders import text
from ionledger.loaders.source import Source
from ionledger.schema.errors import InputError


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file"

    def source(content):
        path.write_bytes(content)
        return Source(path)

    return source


@given(
    lines=st.lists(st.text("ab \téü", max_size=9), max_size=8),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    last_end=st.booleans(),
    block=st.integers(1, 20),
)
def test_lines_are_the_same_in_any_encoding_wherever_blocks_end(source, lines, encoding, end, last_end, block):
    lines = [*lines, "last"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_BLOCK_BYTES", block)
        assert list(text.lines(source((end.join(lines) + end * last_end).encode(encoding)))) == lines


@pytest.mark.parametrize(
    "content",
    [
        "é = 'à b'\n".encode("utf-16-le"),
        "é = 'à b'\n".encode("utf-16-be"),
        "e\u0301 = 'à\u00a0b'\u200b\r\r\n\x1a".encode(),
        "é = '".encode() + "à b'".encode("cp1252"),
    ],
)
def test_what_looks_equal_is_equal(source, content):
    assert text.read_text(source(content)) == "é = 'à b'\n"


def test_a_guessed_encoding_is_noted(source):
    file = source("é".encode("cp1252"))
    text.read_text(file)
    assert "Windows-1252" in file.notes[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"one\n" + b"x" * (17 << 20), "line 2: the line is longer than the limit"),
        (lambda: gzip.compress((b"x" * 99 + b"\n") * (2 << 20), 6), "unpacks to more than 200 times"),
        (lambda: b"one\ntwo\0", "line 2: it holds a zero byte"),
        (lambda: "text".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_limits_and_damage(source, make, message):
    with pytest.raises(InputError, match=message):
        sum(map(len, text.blocks(source(make()))))
