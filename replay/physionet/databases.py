"""What is peculiar to some of PhysioNet's databases."""

import re

from replay.files.wfdb.patient import PTB_XL_TABLE
from replay.leads import STANDARD_LEADS

KNOWN = {
    "afdb": "MIT-BIH Atrial Fibrillation Database",
    "challenge-2015": "Reducing False Arrhythmia Alarms in the ICU",
    "chf2db": "Congestive Heart Failure RR Interval Database",
    "chfdb": "BIDMC Congestive Heart Failure Database",
    "cudb": "Creighton University Ventricular Tachyarrhythmia Database",
    "fantasia": "Fantasia Database",
    "ludb": "Lobachevsky University Electrocardiography Database",
    "mitdb": "MIT-BIH Arrhythmia Database",
    "nsr2db": "Normal Sinus Rhythm RR Interval Database",
    "nsrdb": "MIT-BIH Normal Sinus Rhythm Database",
    "nstdb": "MIT-BIH Noise Stress Test Database",
    "ptb-xl": "PTB-XL",
    "ptbdb": "PTB Diagnostic ECG Database",
    "qtdb": "QT Database",
    "svdb": "MIT-BIH Supraventricular Arrhythmia Database",
    "vfdb": "MIT-BIH Malignant Ventricular Ectopy Database",
}
"""The databases that the monitor is trained and scored on."""

SUBFOLDERS = {"challenge-2015": "training", "ludb": "data"}
"""Where PhysioNet keeps the records that we call `ludb/1` and the like."""

SIDE_FOLDERS = frozenset({"x_mitdb", "mitdbdir", "old"})
"""Excerpts and earlier versions of records, in mitdb and nstdb."""

ANNOTATORS = {"ludb": tuple(lead.lower() for lead in STANDARD_LEADS)}

TABLES = {"ptb-xl": (PTB_XL_TABLE, "scp_statements.csv")}


def published_name(database: str, record: str) -> str:
    """A record's path within its database, as PhysioNet has it."""
    if database == "ptb-xl" and (short := re.fullmatch(r"(\d{1,5})(_[lh]r)?", record)):
        number, rate = int(short[1]), short[2] or "_lr"
        folder = "records100" if rate == "_lr" else "records500"
        return f"{folder}/{number // 1000 * 1000:05}/{number:05}{rate}"
    if database in SUBFOLDERS and "/" not in record:
        return f"{SUBFOLDERS[database]}/{record}"
    return record
