"""The numbers by which SCP-ECG, and after it DICOM and ISO/IEEE 11073, name leads."""

_FROM_1 = "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R VX VY VZ CC5 CM5"
_FROM_61 = "III aVR aVL aVF -aVR V8 V9 V8R V9R"

LEADS_BY_CODE = dict(enumerate(_FROM_1.split(), 1)) | dict(enumerate(_FROM_61.split(), 61))
