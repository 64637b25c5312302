"""Text as people save it: any byte-order mark, UTF-16, Windows-1252, and any line end."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from itertools import chain
from typing import IO

from embalse.tabular.errors import FileError, Question

BLOCK_BYTES = 1 << 16
MAX_LINE_BYTES = 1 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Any bytes are valid in some code page. We take Windows-1252 only where it gives Western text.
_LETTERS = "áéíóúüñàèìòùâêîôûäëïöãõç"
_WESTERN = _LETTERS + _LETTERS.upper() + "¿¡ºª°²³·×µ©®«»´\xa0–—“”‘’•…€"
_FROM_CP1252 = {0xDC00 + letter.encode("cp1252")[0]: letter for letter in _WESTERN}
_FLAG_HINT = ", or name its code page with --encoding"
_LINE_END = re.compile(rb"\r?\n|\r(?=.)", re.DOTALL)
_FOREIGN = re.compile(r"[\udcc0-\udcff]{3}")
_UNDECODED = re.compile(r"[\udc80-\udcff]")


def decode_text(data: bytes) -> str:
    """A small file's whole text, with plain spaces and `\\n` line ends. Raises FileError."""
    try:
        lines = [line.rstrip("\r\n") for line in text_lines(BytesIO(data))]
    except FileError as error:
        raise FileError(str(error).removesuffix(_FLAG_HINT), error.line) from None
    return "".join(f"{line}\n" for line in lines).replace("\xa0", " ")


def text_lines(stream: IO[bytes], encoding: str | None = None) -> Iterator[str]:
    """Each line, with its line end. `encoding` is for the lines that are not UTF-8."""
    lines = chain.from_iterable(block.splitlines(keepends=True) for block in line_blocks(stream))
    for number, line in enumerate(lines, start=1):
        if len(line) > MAX_LINE_BYTES:
            raise FileError(f"line {number} is longer than the limit of 1 MiB", number)
        yield decode_line(line, encoding, number)


def decode_line(line: bytes, encoding: str | None = None, number: int = 1) -> str:
    try:
        return line.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        pass
    if encoding:
        try:
            return line.decode(encoding)
        except UnicodeError:
            raise FileError(f"line {number} is not {encoding} text", number) from None
    # Byte by byte, since a file that was edited on two systems holds both encodings.
    escaped = line.decode(errors="surrogateescape")
    text = escaped.translate(_FROM_CP1252)
    if _FOREIGN.search(escaped) or _UNDECODED.search(text):
        raise FileError(
            f"line {number} is not UTF-8 text, nor Windows-1252: save the file as UTF-8"
            + _FLAG_HINT,
            number,
            Question("encoding"),
        )
    return text


def line_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Blocks of whole lines. Of a line past 1 MiB, only enough is kept to show that it is."""
    carry, is_skipping = b"", False
    for block in narrow_blocks(stream):
        block = carry + block
        if is_skipping:
            found = _LINE_END.search(block)
            if found is None:
                carry = block[-1:]
                continue
            block, is_skipping = block[found.end() :], False
        # A carriage return at the very end may be the first half of a Windows line end.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        carry = block[end:]
        if end:
            yield block[:end]
        if len(carry) > MAX_LINE_BYTES + 1:
            yield carry
            carry, is_skipping = carry[-1:], True
    # Ctrl-Z is the end-of-file mark that `copy a+b` leaves.
    if not is_skipping and (carry := carry.removesuffix(b"\x1a")):
        yield carry


def narrow_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The stream without its byte-order mark, and as UTF-8 if it was UTF-16 or UTF-32."""
    head = stream.read(BLOCK_BYTES)
    rest = iter(partial(stream.read, BLOCK_BYTES), b"")
    encoding = wide_encoding(head)
    if encoding is None:
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from rest
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(head).removeprefix("\ufeff").encode()
        yield from (decoder.decode(block).encode() for block in rest)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        raise FileError(f"its {encoding[:6].upper()} text is damaged or truncated") from None


def wide_encoding(head: bytes) -> str | None:
    # Unmarked UTF-16 shows by its zeros: in our files nearly every other byte is one.
    sample = head[:400]
    even, odd, half = sample[::2].count(0), sample[1::2].count(0), len(sample) // 4
    for mark, encoding in _MARKS:
        if head.startswith(mark) and (even + odd > half or len(head) == len(mark)):
            return encoding
    if odd > half and not even:
        return "utf-16-le"
    return "utf-16-be" if even > half and not odd else None
