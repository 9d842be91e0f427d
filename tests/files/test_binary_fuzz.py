import io
import time
import tracemalloc
import zipfile

import numpy as np
import pytest
import sample_files as samples

from gravpso import InputError, read_survey

BOOK = samples.workbook(a=[["x", "y", "g"], [1000, 2000, 1.5], [1100, 2100, 2.5]])
PACKED = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -99}
FILES = {
    "DSAA": samples.surfer_text(),
    "DSBB": samples.surfer6(),
    "DSRB": samples.surfer7(),
    "xlsx": BOOK,
    "classic": samples.netcdf(samples.grid(units="mGal"), "scipy", z=PACKED),
    "netCDF-4": samples.netcdf(samples.grid(units="mGal"), "h5netcdf", z={"zlib": True}),
}
EXTREMES = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8, b"\0" * 8, b"99999999"]


def damaged(content, rng):
    content = bytearray(content)
    for at in rng.integers(4, len(content), rng.integers(1, 4)):
        piece = rng.bytes(1) if rng.random() < 0.6 else EXTREMES[rng.integers(len(EXTREMES))]
        content[at : at + len(piece)] = piece
    return bytes(content[: rng.integers(4, len(content))] if rng.random() < 0.1 else content)


def repacked(change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(BOOK)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


def opens(content):
    start = time.process_time()
    try:
        assert np.isfinite(read_survey(io.BytesIO(content)).gravity).all()
    except InputError:
        return False
    finally:
        assert time.process_time() - start < 10
    return True


@pytest.mark.parametrize("kind", FILES)
def test_damaged_files_give_data_or_our_error(kind):
    rng = np.random.default_rng(0)
    assert opens(FILES[kind])
    tracemalloc.start()
    try:
        outcomes = {opens(damaged(FILES[kind], rng)) for _ in range(150 if "DS" in kind else 30)}
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert False in outcomes


def test_a_damaged_heap_does_not_hang():
    content = bytearray(FILES["netCDF-4"])
    at = content.index(b"GCOL") + 16
    content[at : at + 16] = bytes(16)
    assert not opens(bytes(content))


def test_damaged_sheets_give_data_or_our_error():
    rng = np.random.default_rng(0)
    assert False in {opens(repacked(lambda xml: damaged(xml, rng))) for _ in range(60)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2**24, "times its size"),
        (b'<row r="3"', b'<row r="999999999999"', "more than 1,048,576 rows"),
        (b'"C3"', b'"XFD3"', "too many columns"),
    ],
    ids=["zip bomb", "far row", "far column"],
)
def test_small_workbooks_cannot_take_much_memory(old, new, message):
    with pytest.raises(InputError, match=message):
        read_survey(io.BytesIO(repacked(lambda xml: xml.replace(old, new))))
