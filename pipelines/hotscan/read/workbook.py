"""Excel and OpenDocument workbooks."""

import zipfile
from pathlib import Path

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinate_names import names_a_coordinate
from hotscan.read.delimited import text_columns, text_table
from hotscan.read.header import LOOK_AHEAD, filled, header_row
from hotscan.read.table import Table, distinct_names, require_size


def read_workbook(path: Path, sheet: str | None, notes: Notes) -> Table:
    import python_calamine

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            require_size(path.name, size=sum(info.file_size for info in archive.infolist()))
    try:
        with path.open("rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{path.name} has no sheet {sheet!r}. {suggest(sheet, book.sheet_names)}")
        visible = [one.name for one in book.sheets_metadata if one.visible == python_calamine.SheetVisibleEnum.Visible]
        sheets = {name: book.get_sheet_by_name(name).to_python() for name in ([sheet] if sheet else visible)}
    except python_calamine.CalamineError as error:
        raise InputError(f"Cannot read the workbook {path} ({error}). Save it again, without a password.") from None

    with_places = [
        name
        for name, cells in sheets.items()
        if any(sum(names_a_coordinate(str(cell)) for cell in row) > 1 for row in cells[:LOOK_AHEAD])
    ]
    chosen = with_places[0] if with_places else max(sheets, key=lambda name: len(sheets[name]))
    if len(sheets) > 1:
        tell = notes.warn if len(with_places) > 1 else notes.assume
        tell(f"Read only the sheet {chosen!r} of the {len(sheets)} in {path.name} (--layer).")
    rows = [[_text(cell) for cell in row] for row in sheets[chosen]]
    index = header_row(path.name, rows)
    if titles := sum(filled(row) > 0 for row in rows[:index]):
        notes.assume(f"Skipped {counted(titles, 'title row')} above the header of {path.name}.")
    names = distinct_names([cell.strip() for cell in rows[index]])
    return text_table(path.name, text_columns(names, rows[index + 1 :]), notes, "point")


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
