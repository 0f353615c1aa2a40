"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
from pathlib import Path

from wwtp_sim.core.errors import InputError, quoted

MAX_BYTES = 100_000_000

_MARKS = (  # the UTF-32 mark begins with the UTF-16 one
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [  # the most common first
    "cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp850", "mac_roman",
    "cp932", "gb18030", "cp949", "cp950", "cp1255", "cp1256",
]  # fmt: skip
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    file = Path(path)
    name = quoted(file.name or str(file))
    try:
        if file.is_dir():
            raise InputError(f"{name} is a folder; name a file.")
        check_size(file.stat().st_size, name, limit)
        with file.open("rb") as stream:
            data = stream.read(limit + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"The file {name} does not exist; check its name and folder.") from None
    except OSError as error:
        raise InputError(f"The file {name} cannot be read: {error.strerror or 'unknown cause'}.") from None
    check_size(len(data), name, limit)
    return data


def check_size(size: int, name: str, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"The file {name} is too large; the limit is {limit / 1e6:g} MB.")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text without a byte-order mark, and with `\\n` ending every line."""
    declared, encoding = bool(encoding), encoding or detect_encoding(data)
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        text = data.decode(encoding, "strict" if declared or encoding != "utf-8" else "replace")
    except UnicodeError:
        raise InputError(f"The file is not valid {quoted(encoding)} text; save it again as UTF-8.") from None
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding {quoted(encoding)}; try utf-8, utf-16 or cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # loggers pad with zeros; DOS ends with Ctrl-Z
    if "\0" in text:
        raise InputError("The file holds binary data, not text; save it again as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(data: bytes) -> str:
    """What the file's mark declares, else UTF-16 or UTF-8 if it fits, else the likeliest code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "replace")
        stray = text.count("\ufffd")
        if 2 * stray > len(text) - len(text.encode("ascii", "ignore")) - stray:  # else UTF-8 with a slip
            return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Only the words with foreign letters tell code pages apart; a table's digits would drown them.
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 40, 0) if first else 0
    words = re.split(rb"[\0-\x2f:;]+", data[start : start + 100_000])
    sample = b" ".join(dict.fromkeys(word for word in words[:-1] or words if not word.isascii()))
    fitting = [page for page in _CODE_PAGES if _fits(data, page)]
    if fitting[0] == "cp1252" and _looks_western(sample.decode("cp1252")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=fitting, threshold=0.5).best()
    return best.encoding if best else fitting[0]


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _looks_western(text: str) -> bool:
    """On a few words a detector is erratic, so the usual code page stands unless it spells nonsense."""
    return not re.search(r"[^\0-\x7f]{3}|[a-z][ŠŸŽ]|[ùì][a-z]|øí|[^\W\d_][³¹£¥¼½¾¿¯„†‡ˆ‰‹›¢¤¦¨¸][a-zà-ÿ]{2}", text)
