"""Reading a user's text file, however it was saved."""

import codecs
from pathlib import Path

from corona_fem.errors import InputError

LARGEST_TEXT_FILE = 5_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, largest: int = LARGEST_TEXT_FILE) -> None:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the name and the folder.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if size > largest:
        raise InputError(
            f"{path} has {size / 1e6:.1f} MB, and the limit for such a file is "
            f"{largest / 1e6:.0f} MB. Check that it is the right file."
        )


def read_text(path: Path) -> str:
    """UTF-8, UTF-16, UTF-32 or else Windows-1252, with any line ends and plain spaces."""
    check_file(path)
    data = path.read_bytes()
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\0\x1a")
            text = text.replace("\xa0", " ").replace("\u202f", " ").replace("\u2009", " ")
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
