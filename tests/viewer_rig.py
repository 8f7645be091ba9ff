"""A viewer in this process, with the analysis under the test's control."""

from contextlib import contextmanager
from functools import cache

from microholter.analysis import analyse
from microholter.analysis.edits import Edits
from microholter.inputs import synthetic
from microholter.simulation import simulate
from microholter.viewer.background import outline_of
from microholter.viewer.review import Review
from microholter.viewer.routes import server_for


@cache
def demo_bytes():
    return simulate(synthetic.demo())


@contextmanager
def serving(recording, name="test.hlt", file=None, analysed=True, analysis=None, **more):
    review = Review(name, Edits(recording, file), **more)
    if analysed:
        review.hear(outline_of(recording))
        review.hear(analysis or analyse(recording))
    server = server_for(review)
    with server.running():
        yield server, review
