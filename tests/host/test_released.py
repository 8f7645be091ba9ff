"""Released calls whose successors take or give something else still do what they did."""

import json
import shutil
from argparse import Namespace
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from edits_rig import analysis_of, at, edit, kinds, letters, recording_of
from microholter.analysis.edits import Edits, applying, file_format
from microholter.decoder import read_recording
from microholter.viewer.review import Review

FORMATS = Path(__file__).parents[1] / "formats"


def test_edits_are_encoded_from_an_identity_and_a_list():
    identity, (found,) = file_format.decode(file_format.encode("ours", [edit("label", 5, value="V")]))
    assert (identity, found.action, found.samples.tolist(), found.value) == ("ours", "label", [5], "V")


def test_corrected_works_out_the_rhythms_unless_told_not_to():
    third = edit("label", at(7), value="V")
    whole, quick = (applying.corrected(analysis_of(), [third], rhythms=wanted) for wanted in (True, False))
    assert (kinds(whole), kinds(quick)) == ([("v-run", False)], [("couplet", False)])
    assert letters(whole)[7] == letters(quick)[7] == "V"
    assert applying.changes_rhythms(third)
    assert not applying.changes_rhythms(edit("note", 5, value="dizzy"))


def test_a_source_is_found_and_analysed_with_its_edits(tmp_path):
    from microholter.commands._analysed import analysed
    from microholter.commands._analysis_job import sources_of

    for file in FORMATS.glob("1.0-aztec.*"):
        shutil.copy(file, tmp_path)
    args = Namespace(inputs=[str(tmp_path)], beats_from=None, alone=False, no_edits=False)
    (source,) = sources_of(args)
    assert analysed(read_recording(source.path), source.path, args).edits


def test_the_live_page_takes_a_stream_from_its_caller():
    from microholter.viewer.live import Live

    live = Live("bench", ["a notice"])
    live.add((FORMATS / "2.0-aztec.hlt").read_bytes())
    live.end("over")
    server = live.server()
    with server.running():
        told = json.load(build_opener(ProxyHandler({})).open(f"{server.address}api/live"))
    assert (told["name"], told["notices"], told["ended"]) == ("bench", ["a notice"], "over")
    assert told["beats"]


def test_a_page_of_findings_has_the_released_rows():
    from microholter.viewer import findings

    review = Review("ours", Edits(recording_of()))
    review.hear(analysis_of())
    (row,) = findings.page(review, "episode", offset=0, since=0, longest_first=True)["rows"]
    (beat, *_) = findings.page(review, "V", offset=0, since=0, longest_first=False)["rows"]
    assert (findings.Row(**row).kind, findings.Row(**beat).kind, beat["start"]) == ("couplet", "beat", at(5))
