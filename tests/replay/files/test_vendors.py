"""The parsers of our own, on small files that are made here, whole and damaged."""

import base64
import binascii
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replay.errors import InputError
from tests.replay.reading import pulses_mv, read

UV = np.rint(pulses_mv(250, 3.2) * 1000).astype("<i2")


def ishne():
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 0, len(UV), 522, 522)
    struct.pack_into("40s40s20s", header, 28, b"Jo", b"Doe", b"ID-77")
    struct.pack_into("<8h", header, 128, 2, 0, 2, 6, 1960, 1, 6, 2020)
    struct.pack_into("<3h", header, 156, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 1000, 1000)
    struct.pack_into("<h", header, 272, 250)
    return bytes(header) + UV.tobytes()


def alivecor():
    def block(name, data):
        whole = struct.pack("<4sI", name, len(data)) + data
        return whole + struct.pack("<I", sum(whole))

    blocks = {
        b"info": b"Jo Doe",
        b"fmt ": struct.pack("<BHHBH", 1, 250, 500, 0, 0),
        b"ecg2": (2 * UV[:, 1]).tobytes(),
        b"avg ": bytes(40),
        b"ecg ": (2 * UV[:, 0]).tobytes(),
    }
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(block(*each) for each in blocks.items())


def muse():
    leads = "".join(
        f"<LeadData><LeadID>{name}</LeadID><LeadAmplitudeUnitsPerBit>1,0</LeadAmplitudeUnitsPerBit>"
        f"<WaveFormData>{base64.b64encode(lead.tobytes()).decode()}</WaveFormData></LeadData>"
        for name, lead in zip(("I", "II"), UV.T, strict=True)
    )
    return (
        "<RestingECG><PatientLastName>Doe</PatientLastName><PatientAge>59</PatientAge>"
        "<Gender>FEMALE</Gender><Waveform><WaveformType>Rhythm</WaveformType>"
        f"<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>{leads}</Waveform></RestingECG>"
    ).encode()


def hl7():
    def sequence(code, value):
        inner = f'<code code="{code}"/><value>{value}</value>'
        return f"<component><sequence>{inner}</sequence></component>"

    def group(start_ms, rows):
        times = f'<head value="{start_ms}" unit="ms"/><increment value="4" unit="ms"/>'
        scale = '<origin value="-1" unit="mV"/><scale value="1" unit="uV"/>'
        leads = (
            sequence(
                f"MDC_ECG_LEAD_{name}", f"{scale}<digits>{' '.join(map(str, lead + 1000))}</digits>"
            )
            for name, lead in zip(("I", "II"), rows.T, strict=True)
        )
        inner = sequence("TIME_RELATIVE", times) + "".join(leads)
        return f"<component><sequenceSet>{inner}</sequenceSet></component>"

    return (
        '<AnnotatedECG xmlns="urn:hl7-org:v3"><effectiveTime value="20200601"/>'
        '<name>Jo Doe</name><administrativeGenderCode code="F"/><birthTime value="19600602"/>'
        f"<series>{group(0, UV[:400])}{group(1600, UV[400:])}</series></AnnotatedECG>"
    ).encode("utf-16")


def scp(differences=0, own_table=False, subtracted=False, bimodal=0):
    def coded(values):
        if differences:
            values = np.append(values[:differences], np.diff(values, differences))
        if not own_table:
            return values.astype("<i2").tobytes()
        bits = "".join(
            "10" + f"{value % 65536:016b}" if value else "0" for value in values.tolist()
        )
        return np.packbits(np.array(list(bits), np.uint8)).tobytes()

    def signals(rows, flag):
        leads = [coded(lead) for lead in rows.T]
        return struct.pack("<HHBB2H", 1000, 4000, differences, flag, *map(len, leads)) + b"".join(
            leads
        )

    patient = b"\0\4\0Doe\0" + b"\4\3\0;\0\1" + b"\x08\1\0\2" + b"\xff\0\0"
    leads = b"".join(struct.pack("<IIB", 1, len(UV), code) for code in (1, 2))
    sections, rest = {1: patient, 3: bytes([2, subtracted]) + leads}, UV.copy()
    if own_table:
        sections[2] = struct.pack("<HH" + "BBBhI" * 2, 1, 2, 1, 1, 1, 0, 0, 2, 18, 1, 0, 0b01)
    if subtracted:
        sections[4] = struct.pack("<3HH3I", 200, 21, 1, 0, 286, 301, 320)
        sections[5] = signals(UV[80:130], 0)
        rest[285:320] -= UV[85:120]
    sections[6] = signals(rest, bimodal)
    pointers, body = [struct.pack("<HII", 0, 136, 7)], b""
    for number in range(1, 12):
        size = 16 + len(sections[number]) if number in sections else 0
        pointers.append(struct.pack("<HII", number, size, 143 + len(body)))
        body += struct.pack("<HHI8x", 0, number, size) + sections[number] if size else b""
    content = (
        struct.pack("<IHHI2x6s", 142 + len(body), 0, 0, 136, b"SCPECG") + b"".join(pointers) + body
    )
    return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content


FILES = {
    "ishne": ishne(),
    "alivecor": alivecor(),
    "muse": muse(),
    "hl7": hl7(),
    "scp": scp(),
    "scp with its own table": scp(differences=2, own_table=True),
    "scp with a reference beat": scp(differences=1, own_table=True, subtracted=True),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_is_known_by_its_content_and_gives_no_name_away(tmp_path, caplog, kind):
    (tmp_path / "r.txt").write_bytes(FILES[kind])
    info, samples = read(tmp_path / "r.txt")
    assert (info.fs, info.leads, info.calibrated) == (250, ("I", "II"), True)
    assert (info.age, info.sex) == ((None, None) if kind == "alivecor" else (59, "female"))
    np.testing.assert_allclose(samples, UV / 1000, atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_is_cut_short_says_so(tmp_path, caplog, kind):
    (tmp_path / "r").write_bytes(FILES[kind][:-400])
    try:
        read(tmp_path / "r")
        message = caplog.text
    except InputError as error:
        message = str(error)
    assert "truncated" in message or "cut short" in message


@pytest.mark.parametrize("kind", ["scp", "alivecor"])
def test_a_wrong_checksum_is_told(tmp_path, caplog, kind):
    (tmp_path / "r").write_bytes(FILES[kind][:-9] + b"\x55" + FILES[kind][-8:])
    read(tmp_path / "r")
    assert "checksum is wrong" in caplog.text


def test_bimodal_compression_is_refused(tmp_path):
    (tmp_path / "r").write_bytes(scp(bimodal=1))
    with pytest.raises(InputError, match="bimodal compression is not read"):
        read(tmp_path / "r")


JUNK = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [
        b"\0\0\0\0",
        b"\xff\xff\xff\x7f",
        b"\xff\xff",
        b"\0\x80",
        b"-",
        b"0",
        b"e99",
        b"nan",
        b"<",
        b'"',
    ]
)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.slow
@settings(max_examples=60)
@given(
    edits=st.lists(
        st.tuples(st.integers(8, 620) | st.integers(-400, -5), JUNK), min_size=1, max_size=3
    )
)
def test_any_damage_gives_samples_or_a_clear_error(tmp_path_factory, kind, edits):
    content = bytearray(FILES[kind].decode("utf-16").encode() if kind == "hl7" else FILES[kind])
    for place, junk in edits:
        content[place : place + len(junk)] = junk
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    try:
        info, samples = read(path, to_s=60)
        told = str(info)
        assert samples.shape[1] == len(info.leads)
        assert not np.isinf(samples).any()
    except InputError as error:
        told = str(error)
    assert "Doe" not in told
