"""CSV and its relatives. All fields are read as text; they become numbers and dates later, column by column."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.header import LOOK_AHEAD, filled, header_row
from hotscan.read.table import Table, distinct_names

DELIMITERS = ",;\t|"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
ONE_GEOMETRY = r'(?i)"?(?:(?:SRID=\d+;)?(?:MULTI)?(?:POINT|POLYGON)[ ZM]*)?\([-+\d., ()e]+\)"?'
SAMPLE = 2**20  # bytes
END = "\ue000"  # a last line, which an open quote would swallow

csv.field_size_limit(max(csv.field_size_limit(), 2**27))


def read_delimited(name: str, data: bytes, encoding: str | None, notes: Notes) -> Table:
    data = as_utf8(name, data, encoding, notes).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    hint = re.match(rb'"?sep=(.)"?\r?\n', data)
    if hint:
        data = data[hint.end() :]
    lines = io.StringIO(data[:SAMPLE].decode(errors="ignore"), newline="").readlines()
    delimiter = hint[1].decode() if hint else _delimiter(lines)

    reader = _rows(lines, delimiter)
    sample = [(row, reader.line_num) for row in itertools.islice(reader, LOOK_AHEAD)]
    index = header_row(name, [row for row, _ in sample])
    if titles := sum(filled(row) > 0 for row, _ in sample[:index]):
        notes.assume(f"Skipped {counted(titles, 'title row')} above the header of {name}.")
    header, first_line = sample[index]
    names = distinct_names([cell.strip() for cell in header])
    body = data[len("".join(lines[:first_line]).encode()) :]
    arrow = _parse_regular(body, names, delimiter)
    if arrow is None:
        arrow = _parse_ragged(name, body, names, delimiter, first_line + bool(hint), notes)
    return text_table(name, arrow, notes, _decimal_mark([row for row, _ in sample[index + 1 :]], delimiter))


def text_table(name: str, arrow: pa.Table, notes: Notes, decimal: str | None) -> Table:
    """A table of text columns, less the rows and the unnamed columns that only pad the sheet."""
    padding = {
        name
        for name in arrow.column_names[1:]
        if re.fullmatch(r"(\.\d+)?", name) and not pc.max(pc.binary_length(arrow[name])).as_py()
    }
    arrow = arrow.select([i for i, name in enumerate(arrow.column_names) if name not in padding])
    if arrow.num_columns > 2:  # with fewer, an empty row is an event that lacks its coordinates
        blank = pa.repeat(True, len(arrow))
        for column in arrow.columns:
            if pc.any(blank).as_py():
                blank = pc.and_(blank, pc.equal(pc.utf8_trim_whitespace(column), ""))
        if empty := pc.sum(blank).as_py():
            notes.assume(f"Skipped {counted(empty, 'empty row')} in {name}.")
            arrow = arrow.filter(pc.invert(blank))

    def load(wanted: list[str]) -> pd.DataFrame:
        return arrow.select(wanted).to_pandas()

    return Table(name, arrow.column_names, load, decimal=decimal, size=arrow.__len__)


def text_columns(names: list[str], rows: list[list[str]]) -> pa.Table:
    return pa.table({name: pa.array([row[i] for row in rows], pa.string()) for i, name in enumerate(names)})


def as_utf8(name: str, data: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = encoding or next((codec for mark, codec in MARKS.items() if data.startswith(mark)), None)
    if encoding is None:
        if data[:200].count(0) > len(data[:200]) / 4:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        elif len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:1000])) > 10:
            raise InputError(f"{name} is not a kind of file that hotscan reads. Export it as CSV, Excel or Parquet.")
        elif data.isascii():
            return data
        elif _is_utf8(text := data.decode(errors="replace")):
            return text.encode()
        else:
            encoding = _guess_code_page(data)
            notes.assume(f"{name} is not UTF-8; its text was read as {encoding} (--encoding).")
    try:
        return data.decode(encoding).encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(f"Cannot read {name} as {encoding} ({error}). Name its encoding with --encoding.") from None


def _is_utf8(text: str) -> bool:
    """A few stray bytes do not make a code page of text that is otherwise good UTF-8."""
    damaged = text.count("\ufffd")
    return 10 * damaged < len(text) - len(text.encode("ascii", "ignore"))


def _guess_code_page(data: bytes) -> str:
    """Western European, unless the text is implausible in it."""
    import charset_normalizer

    accented = b"\n".join(itertools.islice((line for line in data.splitlines() if not line.isascii()), 500))
    scattered = len(re.findall(rb"[\x80-\xff]{3}", accented)) * 10 < len(re.findall(rb"[\x80-\xff]", accented))
    guesses = [] if scattered else [match.encoding for match in charset_normalizer.from_bytes(accented)]
    for encoding in [*guesses, "cp1252"]:
        if "\ufffd" not in data.decode(encoding, "replace") and not encoding.startswith("utf"):
            return encoding
    return "latin-1"


def _rows(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The one that splits the most lines, the header among them, into the same number of fields."""

    def merit(delimiter: str) -> tuple[int, int]:
        widths = [len(row) for row in itertools.islice(_rows(lines, delimiter), LOOK_AHEAD) if len(row) > 1]
        return max(((widths.count(width), width) for width in widths), default=(0, 0))

    if any(re.fullmatch(ONE_GEOMETRY, line.strip()) for line in lines[1:LOOK_AHEAD]):
        return "\t"  # one column, whose spaces and commas separate no fields
    best = max(DELIMITERS, key=merit)
    return best if merit(best)[0] else max(", ", key=merit)


def _decimal_mark(rows: list[list[str]], delimiter: str) -> str | None:
    """The mark that the numbers of the sample show beyond doubt; semicolons suggest commas."""
    cells = [cell.strip() for row in rows for cell in row]
    votes = {
        mark: sum(
            bool(re.fullmatch(rf"-?(\d+[{sign}](\d\d?|\d{{4,}})|(0|\d{{4,}})[{sign}]\d+)", cell)) for cell in cells
        )
        for mark, sign in (("point", "."), ("comma", ","))
    }
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    commas = any(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)
    return "comma" if delimiter == ";" and commas else None


def _parse_regular(body: bytes, names: list[str], delimiter: str) -> pa.Table | None:
    """Arrow's fast parser, for files whose rows all match the header."""
    if delimiter == " " or delimiter.encode() + b' "' in body[:SAMPLE]:
        return None
    try:
        arrow = pyarrow.csv.read_csv(
            pa.BufferReader(body + b"\n" + delimiter.join([END] * len(names)).encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return arrow[:-1] if len(arrow) and arrow[-1][-1].as_py() == END else None


def _parse_ragged(name: str, body: bytes, names: list[str], delimiter: str, skipped: int, notes: Notes) -> pa.Table:
    reader = _rows(io.StringIO(f"{body.decode()}\n{END}", newline=""), delimiter)
    rows = []
    short = []
    line = skipped + 1
    for row in reader:
        if row == [END]:
            break
        if row and row[-1].endswith(END):
            raise InputError(f"Line {line} of {name} opens a quote that is never closed. Close or remove it.")
        if filled(row[len(names) :]):
            raise InputError(
                f"Line {line} of {name} has {len(row)} fields, but the header has {len(names)}. "
                f"Put quotes around any field that contains {delimiter!r}."
            )
        if filled(row) or len(row) > 1:
            short += [line] * (len(row) < len(names))
            rows.append(row + [""] * (len(names) - len(row)))
        line = skipped + reader.line_num + 1
    if short:
        notes.warn(
            f"{name} has {counted(len(short), 'row')} with fewer fields than the header, first on line {short[0]}. "
            "The missing fields were taken as empty; check that the file is whole."
        )
    return text_columns(names, rows)
