import numpy as np
import pytest

from microholter.analysis.beats.twins import find_twins, whitened


def family(count, centre, seed):
    return np.random.default_rng(seed).normal(centre, 1, (count, 12)).astype(np.float32)


def test_each_family_of_shapes_settles_its_own_unclear_beats():
    twins = find_twins(np.vstack([family(300, 0, 0), family(40, 8, 1)]))
    odds = np.append(np.resize([-4, -4, -4, 1], 300), np.resize([2, 2, 2, -1], 40))
    assert (twins.consensus(odds) > 0).tolist() == [False] * 300 + [True] * 40


def test_a_shape_like_no_other_keeps_its_odds():
    twins = find_twins(np.vstack([family(300, 0, 0), family(1, 8, 1)]))
    assert twins.consensus(np.append(np.full(300, -6), 0.5))[-1] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 30])
def test_few_or_equal_beats_are_no_trouble(count):
    twins = find_twins(whitened(np.zeros((count, 12), np.float32), np.ones(count, bool)))
    assert twins.consensus(np.full(count, -1.0)) == pytest.approx(np.full(count, -1))


def test_a_change_that_the_usual_beats_show_too_counts_for_less():
    departures = np.vstack([family(300, 0, 0) * np.append(10, np.ones(11)), 10 * np.eye(12)[:2]])
    like_breathing, novel = np.linalg.norm(whitened(departures, np.arange(302) < 300)[-2:], axis=1)
    assert novel > 3 * like_breathing
