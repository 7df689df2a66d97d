"""Text files as editors and spreadsheets save them."""

import codecs
import locale
from contextlib import suppress
from pathlib import Path

from rtbci.errors import UserError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def read_text(path: Path | str) -> str:
    """The file's text, whatever its encoding, with every line ending in a line feed."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    text = decode_text(content, source=Path(path).name)
    # A crash can leave zeros at the end, and DOS tools end with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise UserError(
            f"{path} is not a text file: it holds zero bytes. Save it as CSV or plain text."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_text(content: bytes, *, source: str) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else in the likeliest code page."""
    if encoding := _unicode_encoding(content):
        return content.decode(encoding, errors="replace")
    try:
        # Not final: a file that was cut short may end inside a letter.
        return codecs.getincrementaldecoder("utf-8")().decode(content, final=False)
    except UnicodeDecodeError:
        pass
    if b"\0" in content.rstrip(b"\0"):
        return content.decode("latin-1")
    lenient = content.decode("utf-8", errors="replace")
    if _is_mostly_utf8(lenient):
        warn(f"{source} has bytes that are not UTF-8, though the rest is. They are read as \ufffd.")
        return lenient
    foreign = list(dict.fromkeys(_foreign_words(content)))[:200]
    encoding = _code_page(foreign)
    letters = b" ".join(foreign[:3]).decode(encoding, errors="replace")[:60]
    if not letters.replace("µ", "").isascii():
        warn(
            f"{source} is not in UTF-8 and was read as {encoding}, which gives {letters!r}. "
            "If that is wrong, save it as UTF-8."
        )
    return content.decode(encoding, errors="replace")


def _is_mostly_utf8(lenient: str) -> bool:
    n_foreign = len(lenient) - len(lenient.encode("ascii", errors="ignore"))
    return 4 * lenient.count("\ufffd") < n_foreign


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _foreign_words(content: bytes) -> list[bytes]:
    separators = bytes.maketrans(b',;"=\t', b"     ")
    lines = (line for line in content.splitlines() if not line.isascii())
    return [
        word for line in lines for word in line.translate(separators).split() if max(word) > 127
    ]


def _code_page(words: list[bytes]) -> str:
    """Western text has a few accents among plain letters; other scripts are all high bytes."""
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    # On Windows, a file was most likely saved in the computer's own code page.
    if (own := locale.getencoding().lower()).startswith("cp") and own != "cp1252":
        with suppress(UnicodeDecodeError):
            sample.decode(own)
            return own
    if sum(byte > 127 for byte in sample) < 0.6 * len(b"".join(words)) or len(sample) < 4:
        return "cp1252"
    best = from_bytes(b" ".join([sample] * 8), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
