"""A wrong fixed mark is told from a wrong observation."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.support.networks import mesh, network
from trilac_solver.control.adjustment.adjust import adjust

CORNERS = ("0.0", "0.3", "2.0", "2.3")


def adjusted(east_errors_m, blunder_m=0.0, fixed=CORNERS):
    truth, sights = mesh(3, 4, ("horizontal", "direction"))
    sound = network(truth, fixed, sights, noise=0.7, given=truth)
    points = tuple(replace(point, east_m=point.east_m + east_errors_m.get(point.name, 0)) for point in sound.points)
    first, *rest = sound.observations  # a distance from the fixed mark 0.0
    observations = replace(first, value=first.value + blunder_m), *rest
    return adjust(replace(sound, points=points, observations=observations), reject=True)


@pytest.mark.parametrize("error_m", [0.05, 0.5, 100])
def test_a_wrong_mark_is_named_and_sized(error_m):
    result = adjusted({"0.3": error_m})
    assert (result.rejected, result.suspect) == ((), None)
    assert (result.mark_fault.names, result.mark_fault.agree) == (("0.3",), True)
    assert result.mark_fault.shift_m == approx((-error_m, 0, 0), abs=0.01)


def test_two_wrong_marks_cost_no_observation():
    result = adjusted({"0.3": 0.5, "2.0": -0.4})
    assert (result.rejected, result.mark_fault.names, result.mark_fault.agree) == ((), (), True)


def test_of_only_two_marks_either_may_be_wrong():
    result = adjusted({"0.3": 0.5}, fixed=CORNERS[:2])
    assert (result.rejected, result.mark_fault.names, result.mark_fault.shift_m) == ((), CORNERS[:2], None)


@pytest.mark.parametrize("errors_m", [{}, {"2.3": 0.2}])
def test_a_blunder_beside_a_fixed_mark_is_still_rejected(errors_m):
    result = adjusted(errors_m, blunder_m=3)
    assert [check.observation.label for check in result.rejected] == ["horizontal distance 0.0 to 0.1"]
    assert (result.mark_fault.names if result.mark_fault else ()) == tuple(errors_m)


def test_a_mark_that_one_observation_reaches_is_its_rival():
    truth, sights = mesh(3, 4, ("horizontal", "direction"))
    truth["far"] = (5000, 5000, 0)
    sound = network(truth, (*CORNERS, "far"), [*sights, ("direction", "1.1", "far")], noise=0.7, given=truth)
    result = adjust(replace(sound, points=(*sound.points[:-1], replace(sound.points[-1], east_m=5005))), reject=True)
    assert (result.rejected, result.suspect.rival_marks) == ((), ("far",))
