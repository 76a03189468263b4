"""Which encoding a text file is in."""

import codecs
import re

from breakline.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1 << 16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}")


def find_encoding(data: bytes, given: str | None) -> str:
    """An encoding in which all of `data` can be read."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding := marked or given or _wide_encoding(data[:_SAMPLE_BYTES]):
        return _checked(data, encoding)
    sample = data[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > 1 + len(sample) / 50:
        raise InputError("The file is not text, a workbook or Parquet. Save it as CSV or .xlsx.")
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    # Detectors mistake a few accented letters for other alphabets, so ask only about whole words.
    if _FOREIGN_WORD.search(sample):
        from charset_normalizer import from_bytes

        lines = sample.splitlines()
        guess = from_bytes(b"\n".join(line for line in lines if not line.isascii())).best()
        is_narrow = guess and not guess.encoding.startswith(("utf_16", "utf_32"))
        if guess and is_narrow and _decodes(data, guess.encoding):
            return guess.encoding
    return "windows-1252" if _decodes(data, "windows-1252") else "latin-1"


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 without a mark, which shows as a zero in every other byte."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if 4 * max(even, odd) > len(sample) > 20 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _checked(data: bytes, encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        # These are transformations of text, some with quadratic cost, and not file encodings.
        if name in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
            raise LookupError(name)
        data.decode(name)
        if name in ("utf-16", "utf-32") and not data.startswith(tuple(m for m, _ in _MARKS)):
            return f"{name}-le"
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding.removesuffix('-sig')} near byte "
            f"{getattr(error, 'start', 0) + 1:,}. Save it again as UTF-8, or correct `encoding`."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"`encoding` is {encoding[:40]!r}, which is not known. Use a name such as utf-8, "
            "windows-1252 or shift_jis."
        ) from None
    return name
