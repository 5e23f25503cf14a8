"""A program that pickles the visible sheets of an xls, xlsb or ods file to standard output.

calamine makes room for every cell that a file claims, and ends its process when there is none.
So it runs in a process of its own, with a cap on memory. The arguments are the path, and the cap
in bytes.
"""

import pickle
import sys
from contextlib import suppress


def main(path: str, cap: int) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # the cap is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    with open(path, "rb") as file:
        book = CalamineWorkbook.from_filelike(file)  # by its content, not its name
    sheets = {
        sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible
    }
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
