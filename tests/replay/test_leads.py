import pytest

from replay.files.channels import names_ecg
from replay.leads import canonical_lead, unique_leads


@pytest.mark.parametrize(
    ("lead", "spellings"),
    [
        ("I", ["i", "MLI", "D1", "Lead I", "Ableitung I"]),
        ("II", ["MLII", "ECG II", "ecg_ii", "ECG-II", " II "]),
        ("III", ["D3", "DIII", "MLIII"]),
        ("aVR", ["AVR", "avr", "MDC_ECG_LEAD_AVR"]),
        ("V5", ["v5", "EKG V5"]),
    ],
)
def test_spellings_of_a_lead(lead, spellings):
    assert {canonical_lead(name) for name in spellings} == {lead}


@pytest.mark.parametrize("name", ["ECG", "ECG 1", "-aVR", "MCL1", "V", "V1-V2", "CM5"])
def test_other_leads_keep_their_name_and_count_as_ecg(name):
    assert canonical_lead(name) == name
    assert names_ecg(name)


@pytest.mark.parametrize("name", ["ABP", "Resp", "PLETH", "ECG_Rate", "lead_off", "EEG C3", "HR"])
def test_channels_that_are_no_ecg(name):
    assert not names_ecg(name)


def test_repeated_names_are_numbered():
    assert unique_leads(["ECG", "ECG", "", "MLII", "ii"]) == ("ECG", "ECG 2", "ECG 3", "II", "II 2")
