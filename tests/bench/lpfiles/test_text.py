import gzip
import hashlib
import io

import pytest

from bench.lpfiles.reading import read_program
from bench.lpfiles.text import PlainText
from instances.errors import InputError


class Endless(io.RawIOBase):
    """One byte for ever."""

    def __init__(self, byte):
        self.byte, self.served = byte, 0

    def readable(self):
        return True

    def seek(self, offset, whence=0):
        return 0

    def read(self, count):
        self.served += count
        assert self.served < 2**23, "the reader should have stopped by now"
        return self.byte * count


@pytest.mark.parametrize(
    ("byte", "kind", "words"), [(b"\0", "mps", "NUL"), (b"\0", "lp", "NUL"), (b"x", "mps", "1,048,576 characters")]
)
def test_an_endless_file_is_refused_near_its_start(byte, kind, words):
    with pytest.raises(InputError, match=f"line 1: .*{words}"):
        read_program(Endless(byte), kind)


def test_an_lp_file_may_have_a_longer_line_than_an_mps_file():
    text = b"Minimize\n x" + b" " * 2**21 + b"+ y\nSubject To\n x + y >= 1\nEnd\n"
    assert read_program(io.BytesIO(text), "lp").lp.cost.tolist() == [1, 1]


def test_a_nul_byte_is_found_in_its_line():
    with pytest.raises(InputError, match=r"line 3: .*NUL"):
        list(PlainText(io.BytesIO(gzip.compress(b"a\r\nb\rc\0")), 100))


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_blocks_are_whole_lines_and_the_hash_is_of_the_plain_text(monkeypatch, size, encoding):
    monkeypatch.setattr("bench.lpfiles.text._BLOCK", size)
    plain = "größe\n\nlast line"
    text = PlainText(io.BytesIO(gzip.compress(plain.replace("\n", "\r\n").encode(encoding))), 9)
    next(iter(text))  # a reader that stops early
    assert text.sha256() == hashlib.sha256(plain.encode()).hexdigest()
    assert all(block.endswith(b"\n") for block in text)
    assert b"".join(text).decode() == plain + "\n"
