"""Tells a file's format from its first bytes, and says how to convert the ones that are not read."""

import re
import struct
from typing import Literal

from microholter.errors import HolterError

Format = Literal["edf", "bdf", "ishne", "matlab", "numpy", "wav", "hlt", "json", "text"]
OPENING_BYTES = 4096
JSON_OPENING = r'[\s\[]*\{\s*"'

_READ: dict[Format, bytes] = {
    "bdf": rb"\xffBIOSEMI",
    "edf": rb"0 {7}[^\r\n]{160}\d\d.\d\d.\d{4}",
    "ishne": rb"ISHNE1\.0",
    "matlab": rb"MATLAB 5\.0|.{124}(\x00\x01IM|\x01\x00MI)",
    "numpy": rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}\.npy",
    "wav": rb"(RIF[FX]|RF64).{4}WAVE",
    "json": rb"(\xef\xbb\xbf)?" + JSON_OPENING.encode(),
}
_BY_SUFFIX: dict[str, Format] = {".edf": "edf", ".bdf": "bdf", ".hlt": "hlt"}

_BIOSIG = "convert it with BioSig: save2gdf -f=EDF FILE out.edf"
_XML = rb"(\xef\xbb\xbf)?\s*<"
# The opening bytes, the suffixes of a format that has no mark of its own, its name, and the remedy.
_NOT_READ: tuple[tuple[bytes, str, str, str], ...] = (
    (rb".{128}DICM", ".dcm", "a DICOM file", "save a lead of pydicom's dcmread(FILE).waveform_array(0) as .npy or CSV"),
    (_XML + rb".*AnnotatedECG", "", "an HL7 aECG file", _BIOSIG),
    (_XML + rb".*(?i:restingecg)", "", "a GE MUSE or Philips XML ECG", "export it as EDF, ISHNE or CSV"),
    (_XML + rb".*HealthData", "", "Apple Health's export.xml", "give a CSV from the electrocardiograms folder by it"),
    (_XML + rb"(\?xml|(?i:!doctype|html))", "", "an XML or HTML file", "export the signal as EDF or CSV"),
    (rb"ALIVE\0", ".atc", "a Kardia (AliveCor) .atc file", "save a lead as CSV with AliveCor's ATCpy or atc2json"),
    (rb".{16}SCPECG", ".scp", "an SCP-ECG file", _BIOSIG),
    (rb"GDF \d|@ ?MFR ", ".gdf .mwf", "a GDF or MFER file", _BIOSIG),
    (rb"ANN  1\.0", "", "an ISHNE annotation file", "give the .ecg file beside it"),
    (rb"MATLAB 7\.3", "", "a MATLAB 7.3 file", "save it again in MATLAB with save(..., '-v7')"),
    (rb"\x89HDF\r\n", "", "an HDF5 file", "export it as text or EDF, or save the signal as .npy with h5py"),
    (b"", ".acq", "a BIOPAC .acq file", "save it as text or MATLAB in AcqKnowledge, or use bioread's acq2txt"),
    (b"", ".adicht", "a LabChart document", "export it from LabChart as text or MATLAB"),
    (rb"XDF:|TDSm", "", "an XDF or TDMS file", "save the ECG stream as CSV with pyxdf or npTDMS"),
    (rb"\x80[\x02-\x05]", ".pkl .pickle", "a Python pickle, which could run code", "save the signal with numpy.save"),
    (rb"PAR1\x15|ARROW1|SQLite format 3", "", "a Parquet, Arrow or SQLite file", "save the table as CSV"),
    (rb".{8}\.FIT", "", "a FIT file, which has heart rates and no ECG", "export the ECG itself as CSV"),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff|GIF8[79]a", "", "a PDF or a picture", "export the samples as CSV or EDF"),
    (rb"fLaC\0|OggS\0|ID3[\x02-\x04]|.{4}ftyp", ".mp3", "a compressed sound file", "convert it to WAV"),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "", "an archive or a workbook", "unpack it, or save the sheet as CSV"),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!|.{257}ustar", "", "an archive", "unpack it"),
)


def format_of(opening: bytes, suffix: str = "") -> Format:
    """Whatever has no other mark is tried as text."""
    for name, pattern in _READ.items():
        if re.match(pattern, opening, re.DOTALL):
            return name
    if _is_matlab_4(opening):
        return "matlab"
    is_binary = b"\0" in opening or b"\xff" in opening[2:]
    # An XML file in UTF-16 is still XML.
    forms = (opening, opening[2:].replace(b"\0", b"")) if opening[:2] in (b"\xff\xfe", b"\xfe\xff") else (opening,)
    for pattern, suffixes, kind, remedy in _NOT_READ:
        is_marked = pattern and any(re.match(pattern, form, re.DOTALL) for form in forms)
        if is_marked or (is_binary and suffix.lower() in suffixes.split()):
            raise HolterError(f"it is {kind}, and is not read; {remedy}")
    return _BY_SUFFIX.get(suffix.lower(), "text")


def _is_matlab_4(opening: bytes) -> bool:
    """Version 4, which PhysioNet writes, has no mark: it opens with a type, a shape and a variable's name."""
    for order in "<>" if len(opening) > 22 else "":
        kind, rows, columns, is_complex, length = struct.unpack_from(order + "5i", opening)
        if re.fullmatch(r"[01]0[0-5][0-2]", f"{kind:04}") and min(rows, columns) >= 0 and is_complex in (0, 1):
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", opening[20 : 20 + length]))
    return False
