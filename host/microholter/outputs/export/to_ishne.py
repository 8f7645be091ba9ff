"""One ISHNE Holter file. The format holds samples alone: Holter software finds the beats itself."""

from datetime import date
from pathlib import Path

import numpy as np

from microholter.analysis import Analysis
from microholter.core import ishne, wording
from microholter.core.ecg import MISSING
from microholter.core.labels import MAKER
from microholter.core.recording import Recording
from microholter.errors import HolterError
from microholter.outputs.export.events import description, details, in_ascii
from microholter.outputs.export.personal import Personal

_GENERIC_BIPOLAR_LEAD = 1
_UNRATED = 0
_LARGEST = 32767
# The patient's two names come before the ID.
_NAMES_BYTES = 80
_LONGEST_SUBJECT = 19
_CHUNK = 1 << 20


def write(
    recording: Recording, path: Path, _analysis: Analysis | None = None, personal: Personal | None = None
) -> None:
    # The step is a whole number of nanovolts, so any other gain is rescaled, by less than a step.
    nanovolts = min(10**6 // recording.counts_per_mv, _LARGEST)
    steps_a_count = 10**6 / recording.counts_per_mv / nanovolts
    if 2048 * steps_a_count > _LARGEST:
        raise HolterError(f"ISHNE cannot hold a gain of {recording.counts_per_mv} counts/mV; export it as wfdb")
    zero, facts = recording.baseline, description(recording)
    if max(zero, 4095 - zero) * steps_a_count > _LARGEST:
        zero = 2048
        facts.append(f"An offset of {(zero - recording.baseline) / recording.counts_per_mv:g} mV is left out")
    samples = np.rint((np.arange(4096) - zero) * steps_a_count).astype("<i2")
    entries = [
        f"Diary at {wording.time_at(recording, at)}: {text}" for at, text in (personal.diary if personal else ())
    ]
    comment = in_ascii(". ".join(facts + details(personal) + entries)).encode()
    recording = recording.reading_ahead()
    with path.open("wb") as file:
        file.write(_header(recording, nanovolts, comment, in_ascii(personal.subject) if personal else ""))
        for start in range(0, recording.length, _CHUNK):
            codes = recording.codes_in(start, min(recording.length, start + _CHUNK))
            file.write(np.where(codes == MISSING, ishne.LEAD_FAULT, samples[codes]).astype("<i2").tobytes())


def _header(recording: Recording, nanovolts: int, comment: bytes, subject: str) -> bytes:
    comment = comment.ljust(len(comment) // 2 * 2 + 2, b"\0")
    start, today = recording.time_of(0), date.today()
    no_other_leads = [ishne.ABSENT] * (ishne.MOST_LEADS - 1)
    fields = {
        "magic": ishne.MAGIC,
        "comment_size": len(comment),
        "samples": recording.length,
        "comment_offset": ishne.HEADER.itemsize,
        "ecg_offset": ishne.HEADER.itemsize + len(comment),
        "version": 1,
        "patient": bytes(_NAMES_BYTES) + subject[:_LONGEST_SUBJECT].encode(),
        "date": (start.day, start.month, start.year) if start else 0,
        "file_date": (today.day, today.month, today.year),
        "time": (start.hour, start.minute, start.second) if start else 0,
        "leads": 1,
        "lead_codes": [_GENERIC_BIPOLAR_LEAD, *no_other_leads],
        "lead_qualities": [_UNRATED, *no_other_leads],
        "nanovolts": [nanovolts, *no_other_leads],
        "pacemaker": ishne.ABSENT,
        "recorder": f"digital, {MAKER}",
        "rate": recording.rate,
    }
    header = np.zeros((), ishne.HEADER)
    for name, value in fields.items():
        header[name] = value
    header["checksum"] = ishne.checksum(header.tobytes() + comment)
    return header.tobytes() + comment
