"""Files that would take all memory or time are refused, in a process whose memory is capped."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS"),
]

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1500 << 20, 1500 << 20))
from replay.errors import InputError
from replay.sources import SourceOptions, open_source
try:
    sum(map(len, open_source(sys.argv[1], SourceOptions(fs=250)).blocks()))
except InputError as error:
    print(error)
"""
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
ZEROS = bytes(80 << 20)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, data in files.items():
            packed.writestr(name, data)
    return content.getvalue()


def npy(shape=None, array=None):
    content = io.BytesIO()
    if shape:
        np.lib.format.write_array_header_1_0(
            content, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
    else:
        np.save(content, array)
    return content.getvalue() + bytes(800)


def expanding_xml(root):
    return f'<!DOCTYPE x [<!ENTITY e0 "ha">{ENTITIES}]><{root}>&e10;</{root}>'.encode()


def matlab_with_lying_cells():
    array = (
        struct.pack("<4I", 6, 8, 1, 0)
        + struct.pack("<4I", 5, 8, 30_000, 30_000)
        + b"\1\0\1\0x\0\0\0"
    )
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 14, len(array)) + array


def deflated_dicom():
    syntax = b"1.2.840.10008.1.2.1.99"
    deflate = zlib.compressobj(9, wbits=-15)
    piece = deflate.compress(ZEROS[: 1 << 24]) + deflate.flush(zlib.Z_FULL_FLUSH)
    return (
        bytes(128)
        + b"DICM\2\0\x10\0UI"
        + struct.pack("<H", len(syntax))
        + syntax
        + piece * 120
        + deflate.flush()
    )


def sparse_workbook():
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def link(kind, target):
        described = f'Id="a" Type="{kinds}/{kind}" Target="{target}"'
        return f"<Relationships><Relationship {described}/></Relationships>"

    corners = (1, "A"), (1_048_576, "CA")
    cells = "".join(f'<row r="{n}"><c r="{column}{n}"><v>1</v></c></row>' for n, column in corners)
    sheets = '<sheets><sheet name="a" r:id="a"/></sheets>'
    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{kinds}">{sheets}</workbook>',
            "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/a.xml"),
            "xl/worksheets/a.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        }
    )


def unwritten_hdf5():
    import h5py

    with h5py.File(content := io.BytesIO(), "w") as file:
        file.create_dataset("ecg", (1 << 40,), "f4", chunks=(1024,))
    return content.getvalue()


def lying_xdf():
    def chunk(tag, data):
        return struct.pack("<BIHI", 4, len(data) + 6, tag, 1) + data

    header = (
        b"<info><name>a</name><channel_count>999999</channel_count><nominal_srate>0</nominal_srate>"
        b"<channel_format>string</channel_format></info>"
    )
    return b"XDF:" + chunk(2, header) + chunk(3, b"\4\0\0\0\1")


# What makes each, the library that reads it, and the words of its refusal.
BEYOND_LIMITS = {
    "entities in HL7": (lambda: expanding_xml("AnnotatedECG"), None, "XML entities"),
    "entities in Philips": (lambda: expanding_xml("restingecgdata"), "sierraecg", "XML entities"),
    "deep XML": (lambda: b"<RestingECG>" + b"<a>" * 100_000, None, "deeper than the limit of 64"),
    "deep JSON": (lambda: b"[" * 100_000, None, "deeper than the limit of 32"),
    "gzip": (lambda: gzip.compress(ZEROS[: 1 << 20]) * 300, None, "limit of 64 MB"),
    "zip": (lambda: zipped({"a.csv": ZEROS}), None, "limit of 64 MB"),
    "archives in archives": (
        lambda: gzip.compress(gzip.compress(gzip.compress(b"1"))),
        None,
        "limit of 2",
    ),
    "npz": (lambda: zipped({"a.npy": npy((10 << 20,)) + ZEROS}), None, "limit of 64 MB"),
    "pickled array": (lambda: npy(array=np.array([{}], object)), None, "pickled"),
    "pickled npz": (lambda: zipped({"a.npy": npy(array=np.array([{}], object))}), None, "pickled"),
    "lying array": (lambda: npy((1 << 40,)), None, "promises more samples"),
    "lying npz": (lambda: zipped({"a.npy": npy((1 << 40,))}), None, "promises more samples"),
    "MATLAB": (matlab_with_lying_cells, None, "limit of 400 MB"),
    "DICOM": (deflated_dicom, "pydicom", "memory than the limit"),
    "workbook": (sparse_workbook, "python_calamine", "limit of 400 MB"),
    "HDF5": (unwritten_hdf5, "h5py", "limit of 64 MB"),
    "XDF": (lying_xdf, "pyxdf", "limit of 400 MB"),
}


@pytest.mark.parametrize("kind", BEYOND_LIMITS)
def test_a_file_beyond_the_limits_is_refused(tmp_path, kind):
    make, library, cause = BEYOND_LIMITS[kind]
    if library:
        pytest.importorskip(library)
    (tmp_path / "r").write_bytes(make())
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, tmp_path / "r"], capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert cause in result.stdout
