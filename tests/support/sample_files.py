"""Small files in each format, written from the formats' descriptions or by their libraries."""

import io
import struct

import numpy as np
import openpyxl
import xarray as xr

BLANK = 1.70141e38
X, Y = np.array([5000.0, 5010, 5020, 5030]), np.array([700.0, 720, 740])
Z = np.array([[0, 1, 1.5, 2], [2, 3, -3, 1], [1, 3, np.nan, 4]])


def surfer_text():
    rows = "\r\n\r\n".join(" ".join(map(str, row)) for row in np.nan_to_num(Z, nan=BLANK))
    return f"DSAA\r\n4 3\r\n5000 5030\r\n700 740\r\n-3 4\r\n{rows}\r\n".encode()


def surfer6():
    head = struct.pack("<4s2h6d", b"DSBB", 4, 3, 5000, 5030, 700, 740, -3, 4)
    return head + np.nan_to_num(Z, nan=BLANK).astype("<f4").tobytes()


def surfer7(version=1, blank=BLANK, rotation=0):
    grid = struct.pack("<4s3i8d", b"GRID", 72, 3, 4, 5000, 700, 10, 20, -3, 4, rotation, blank)
    data = struct.pack("<4si", b"DATA", 96) + np.nan_to_num(Z, nan=blank).astype("<f8").tobytes()
    return struct.pack("<4s2i", b"DSRB", 4, version) + grid + data


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def grid(**attrs):
    return xr.Dataset({"z": (("y", "x"), Z, attrs)}, {"x": X, "y": Y})


def netcdf(dataset, engine, **encoding):
    return bytes(dataset.to_netcdf(engine=engine, encoding=encoding))
