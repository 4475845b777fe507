"""Bytes in any encoding, with any line end, as blocks of whole lines of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.options import ReadOptions

FIRST_BLOCK_BYTES = 256 * 1024
BLOCK_BYTES = 4 * limits.MIB
QUOTED_LINES = 100  # the most lines that one quoted cell may span

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [
    "cp1252",
    "cp1251",
    "cp1250",
    "cp1253",
    "cp1254",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
]
_CONTROLS = bytes([*range(1, 8), *range(14, 26), *range(28, 31)])


class Block(NamedTuple):
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    lines: int


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("vsim-western", _as_western)


def count_byte(data: bytes, byte: str) -> int:
    """As `data.count(byte)`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def read_blocks(stream: IO[bytes], options: ReadOptions, notes: list[str]) -> Iterator[Block]:
    """The lines that `options` selects, in blocks that do not end inside a quoted cell."""
    first, last = options.line_range()
    line = 1
    for data in _whole_lines(_utf8_chunks(stream, options.encoding, notes)):
        start, count = line, count_byte(data, "\n")
        line += count
        if line <= first:
            continue
        if start < first or (last is not None and line > last + 1):
            stop = count if last is None else min(count, last + 1 - start)
            kept = data.split(b"\n")[max(first - start, 0) : stop]
            data, start, count = b"\n".join([*kept, b""]), max(start, first), len(kept)
        yield Block(data, start, count)
        if last is not None and line > last:
            return


def _utf8_chunks(stream: IO[bytes], encoding: str | None, notes: list[str]) -> Iterator[bytes]:
    stream.seek(0)
    head = stream.read(64 * 1024)
    stream.seek(0)
    chosen = encoding or _detect(head, notes)
    lenient = encoding is None and not chosen.startswith(("utf-16", "utf-32"))
    decoder = codecs.getincrementaldecoder(chosen)("vsim-western" if lenient else "strict")
    is_utf8 = codecs.lookup(chosen).name == "utf-8"
    size = FIRST_BLOCK_BYTES
    try:
        while chunk := stream.read(size):
            if not (is_utf8 and chunk.isascii() and not decoder.getstate()[0]):
                chunk = decoder.decode(chunk).replace("\ufeff", "").encode()
            yield chunk
            size = BLOCK_BYTES
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise InputError(f"it is not {chosen} text ({reason}). Name another --encoding") from None


def _detect(head: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(head) - len(head.translate(None, _CONTROLS)) > len(head) / 100 or not head.strip(b"\0"):
        raise InputError(
            "it is a binary file, not a table. Save the values as CSV, xlsx, Parquet or .npy"
        )
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd") - head.count("\ufffd".encode())
    if invalid <= len(re.findall("[^\x00-\x7f\ufffd]", text)) / 2:
        return "utf-8"  # a stray byte is read as Western European
    encoding = _code_page(head)
    notes.append(
        f"The file is not UTF-8 and was read as {encoding}. The numbers do not depend on that; "
        "if a name looks wrong, give --encoding."
    )
    return encoding


def _code_page(head: bytes) -> str:
    """The likeliest legacy encoding, judged on the words that are not ASCII."""
    words = list(dict.fromkeys(re.findall(rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*", head)))[:500]
    sample = b" ".join(words)
    high = sum(byte >= 0x80 for byte in sample)
    if 2 * len(re.findall(rb"[\x80-\xff]{2}", sample)) < 0.6 * high:
        return "cp1252"  # accents among Latin letters, too few for statistics to tell more
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join([sample] * 8), cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        returns = b""
        if b"\r" in data:
            body = data.rstrip(b"\r")  # the line feed may be in the next chunk
            data, returns = _line_feeds(body), data[len(body) :][:2]
        end = _end_of_records(data)
        rest = data[end:] + returns
        if len(rest) > limits.LINE_BYTES:
            limit = limits.size_in_words(limits.LINE_BYTES)
            raise InputError(f"it has a line longer than the limit of {limit}")
        if end:
            yield _without_padding(data[:end])
    if rest := _without_padding(_line_feeds(rest)).rstrip(b"\n\x1a"):
        yield rest + b"\n"


def _line_feeds(data: bytes) -> bytes:
    returns = np.flatnonzero(np.frombuffer(data, np.uint8) == 13)
    if (np.frombuffer(data + b" ", np.uint8)[returns + 1] == 10).all():
        return data.replace(b"\r", b"")
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _without_padding(data: bytes) -> bytes:
    """Drop the NULs that pad a cell. One between two characters stays, to be reported."""
    return re.sub(rb"\x00++(?![-+.0-9])", b"", data) if b"\0" in data else data


def _end_of_records(data: bytes) -> int:
    """Where the last whole line ends, stepping back out of a quoted cell if need be."""
    end = data.rfind(b"\n") + 1
    if b'"' not in data:
        return end
    cut, quotes = end, count_byte(data[:end], '"')
    for _ in range(QUOTED_LINES):
        if quotes % 2 == 0:
            return cut
        previous = data.rfind(b"\n", 0, cut - 1) + 1
        cut, quotes = previous, quotes - data.count(b'"', previous, cut)
    return end
