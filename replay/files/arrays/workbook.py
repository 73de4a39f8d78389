"""Excel's and OpenDocument's workbooks, whose longest sheet is read as a table."""

import zipfile
from pathlib import Path

import python_calamine

from replay.files.contents import Contents
from replay.files.scratch import check_expansion


def read(path: Path) -> Contents:
    """The sheet is written as text into the working folder."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as packed:
            check_expansion(path, sum(member.file_size for member in packed.infolist()))
    with path.open("rb") as file:
        book = python_calamine.CalamineWorkbook.from_filelike(file)
    try:
        sheet = max(map(book.get_sheet_by_name, book.sheet_names), key=lambda sheet: sheet.height)
    except python_calamine.CalamineError as error:
        raise (MemoryError if "limit exceeded" in str(error) else ValueError) from error
    with (table := Path("sheet.tsv")).open("wb") as text:
        for row in sheet.iter_rows() if sheet.height else ():
            text.write("\t".join(" ".join(str(cell).split()) for cell in row).encode() + b"\n")
            check_expansion(path, text.tell())
    return Contents([], table=table)
