"""Text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import copy
import re
import unicodedata
import warnings
from functools import cached_property

from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import PathLike, read_bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ")


def _encodings(data: bytes, given: str | None) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if given:
        return [given]
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    declared = _DECLARATION.match(data)
    if declared and not declared[1].lower().startswith(
        (b"utf-8", b"utf8", b"utf-16", b"utf-32", b"us-ascii")
    ):
        return [declared[1].decode()]
    if data.decode("utf-8", "ignore").isascii():
        return ["utf-8", "cp1252"]
    return ["utf-8"]  # Some of it is UTF-8, so the rest is damage and not a code page.


def _looks_garbled(text: str) -> bool:
    """Return whether text seems wrongly decoded, with runs of accents or symbols inside words."""
    signs = "\u00a1-\u00a9\u00ab\u00ac\u00af\u00b1\u00b3\u00b6\u00b8\u00b9\u00bb-\u00bf"
    return bool(re.search(rf"[\u00a1-\u00ff]{{3}}|[{signs}][A-Za-z\u00c0-\u00ff]", text))


class TextFile:
    """A text file, which decodes its contents and makes errors that name the file and line."""

    _silent = False

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path, self.data, self.encoding = path, read_bytes(path), None
        if encoding is not None:
            try:
                b"1234".decode(str(encoding), "ignore")
            except (LookupError, UnicodeError):
                raise self.error(
                    None, f"there is no encoding {encoding!r}. Name one such as cp1250 or gbk."
                ) from None
            self.encoding = str(encoding)

    def error(self, line: int | None, message: str) -> InputError:
        """Return an error that names the file and, if it is known, the line."""
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def warn(self, message: str) -> None:
        """Give a warning that names the file."""
        if not self._silent:
            warnings.warn(f"{self.path}: {message}", CombWMWarning, stacklevel=2)

    def silenced(self) -> "TextFile":
        """Return a copy that gives no warnings, for a trial parse."""
        twin = copy.copy(self)
        twin._silent = True
        return twin

    @cached_property
    def text(self) -> str:
        """The text, with "\\n" between lines. By default it is read as Unicode or Windows-1252."""
        if self.data.startswith(_PACKED):
            raise self.error(None, "this is a workbook or an archive. Save it as CSV or unpack it.")
        remedy = "Save the file as UTF-8 text, or name its code page with encoding=."
        for encoding in (tried := _encodings(self.data, self.encoding)):
            try:
                text = self.data.decode(encoding)
                break
            except UnicodeDecodeError as error:
                line = self.data.count(b"\n", 0, error.start) + 1
            except (LookupError, UnicodeError):
                raise self.error(1, f"the encoding {encoding!r} is unknown. {remedy}") from None
        else:
            raise self.error(line, f"this is not valid {encoding}. {remedy}")
        if encoding != tried[0] and _looks_garbled(text):
            self.warn(f"it is read as Windows-1252, and its names look garbled. {remedy}")
        text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
        text = unicodedata.normalize("NFC", text.replace("\r", "\n").rstrip("\x1a"))
        if control := re.search("[\x00-\x08\x0e-\x1f]", text):
            line = text.count("\n", 0, control.start()) + 1
            raise self.error(line, f"there is a control character, {control[0]!r}. {remedy}")
        if not text.strip():
            raise self.error(None, "the file is empty. Check the path.")
        return text

    def lines(self) -> list[tuple[int, str]]:
        """Return the number and the stripped text of each non-blank line."""
        stripped = enumerate(map(str.strip, self.text.split("\n")), 1)
        return [(number, line) for number, line in stripped if line]
