"""Small files that claim a huge size or unpack to one, and limits scaled down to be met."""

import gzip
import io
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
from reading.signals import sine, table, zipped

from bdfreq import RecordingError, read
from bdfreq._reading import limits


def saved(save, *args, **options):
    file = io.BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def mat(variable, shape, claim):
    """A file in which the first matrix of one shape claims another."""
    tag = struct.pack("<II", 5, 8)
    data = saved(scipy.io.savemat, {"v": variable})
    return data.replace(tag + struct.pack("<ii", *shape), tag + struct.pack("<ii", *claim), 1)


def compressed(data):
    packed = zlib.compress(data[128:])
    return data[:128] + struct.pack("<II", 15, len(packed)) + packed


def workbook(rows):
    """A workbook with the given XML for its rows, and one long shared string."""
    with zipfile.ZipFile(io.BytesIO(saved(openpyxl.Workbook().save))) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    xmlns = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    strings = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    members["[Content_Types].xml"] = members["[Content_Types].xml"].replace("</Types>", strings)
    members["xl/sharedStrings.xml"] = f"<sst {xmlns}><si><t>{'x' * 30_000}</t></si></sst>"
    members["xl/worksheets/sheet1.xml"] = (
        f"<worksheet {xmlns}><sheetData>{rows}</sheetData></worksheet>"
    )
    return zipped(members)


def claiming_three_gigabytes(archive):
    entry = archive.index(b"PK\1\2")
    return archive[: entry + 24] + struct.pack("<I", 3 * 10**9) + archive[entry + 28 :]


NPY = saved(np.save, np.zeros(300)).replace(b"(300,), }          ", b"(3000000000000,), }")
CELLS = np.zeros((1, 3), object)
HUGE = {
    "gzip": (lambda: gzip.compress(bytes(10**6)) * 120, "unpacks to more"),
    "zip": (lambda: claiming_three_gigabytes(zipped({"a.csv": "1"})), "unpacks to more"),
    "xlsx": (lambda: claiming_three_gigabytes(workbook("")), "unpacks to more"),
    "xlsx string": (
        lambda: workbook('<row><c t="s"><v>0</v></c></row>' * 5000),
        "unpacks to more",
    ),
    "xlsx row": (lambda: workbook('<row r="2000000000"><c><v>1</v></c></row>'), "rows in a sheet"),
    "npy": (lambda: NPY, "10,000,000,000 samples"),
    "npz": (lambda: zipped({"y.npy": NPY}), "cut short"),
    "mat variable": (
        lambda: compressed(saved(scipy.io.savemat, {}) + struct.pack("<II", 14, 4 * 10**9)),
        "unpacks to more",
    ),
    "mat cells": (lambda: mat(CELLS, (1, 3), (1, 10**8)), "false size"),
    "mat struct": (lambda: mat({"a": 1.0}, (1, 1), (10**4, 10**4)), "false size"),
    "mat cells in a compressed struct": (
        lambda: compressed(mat({"c": CELLS}, (1, 3), (1, 10**8))),
        "false size",
    ),
    "endless line": (lambda: b"x" * 2 * 10**6, "bytes in a line"),
    "wide": (lambda: (b"1.5," * 5000 + b"\n") * 10, "4,096 columns"),
    "ragged": (lambda: (b"1.5," * 300 + b"\n") * 400 + b"1\n" * 90_000, "short rows are padded"),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_small_file_with_a_huge_size_is_refused(name):
    make, message = HUGE[name]
    with pytest.raises(RecordingError, match=message):
        read(io.BytesIO(make()))


ROWS = np.delete(np.arange(400), np.s_[100:150])
GAPPED = table("note\n" * 9 + "t (s),y", ROWS / 100, sine(ROWS / 9)).encode()
SHEET = workbook(
    "".join(f"<row><c><v>{n / 9}</v></c><c><v>{n * 3 % 7}</v></c></row>" for n in ROWS)
)


@pytest.mark.parametrize(
    ("name", "limit", "data", "message"),
    [
        ("FILE_BYTES", 999, GAPPED, "999 bytes of text"),
        ("STREAM_BYTES", 999, GAPPED, "999 bytes in a stream"),
        ("UNPACKED_BYTES", 999, gzip.compress(GAPPED), "limit of 999 bytes"),
        ("HEADER_LINES", 5, GAPPED, "5 lines above its data"),
        ("SAMPLES_IN_MEMORY", 99, GAPPED, "99 samples"),
        ("STRETCHES", 1, GAPPED, "1 stretches"),
        ("SHEET_CELLS", 99, SHEET, "99 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_is_named_when_it_is_passed(monkeypatch, name, limit, data, message):
    assert sum(len(stretch.samples) for stretch in read(io.BytesIO(data)).stretches) == len(ROWS)
    monkeypatch.setattr(limits, name, limit)
    with pytest.raises(RecordingError, match=message):
        read(io.BytesIO(data))
