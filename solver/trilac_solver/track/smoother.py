"""The Rauch-Tung-Striebel smoother: a backward pass that gives each filtered state the benefit of later data."""

from collections.abc import Sequence
from typing import NamedTuple

from trilac_solver.geodesy.ellipsoid import Frame
from trilac_solver.track.track import Track, motion_in


class Step(NamedTuple):
    """The filter as it stood at one moment."""

    track: Track  # only to tell where one track ends and the next begins
    frame: Frame
    time_s: float
    psd: float  # of the prediction that led here
    state: list[float]
    covariance: list[list[float]]


def smooth(steps: Sequence[Step]) -> list[Step]:
    """With G = PFᵀ(P⁻)⁻¹: x ← x + G(x₊ − Fx) and P ← P + G(P₊ − P⁻)Gᵀ, from the last step back."""
    import numpy as np  # the live daemon never smooths, and starts faster without it

    smoothed = list(steps)
    for index in range(len(steps) - 2, -1, -1):
        step, later = steps[index], smoothed[index + 1]
        if later.track is not step.track:
            continue
        dt, size = later.time_s - step.time_s, len(step.state)
        state, covariance = np.array(step.state), np.array(step.covariance)
        transition, noise = np.eye(size), np.zeros((size, size))
        transition[0, 2] = transition[1, 3] = dt
        for axis in (0, 1):
            noise[axis : axis + 3 : 2, axis : axis + 3 : 2] = [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]
        predicted = transition @ covariance @ transition.T + later.psd * noise
        gain = np.linalg.solve(predicted, transition @ covariance).T
        later_state = np.array(later.state)
        if later.frame is not step.frame:
            later_state[:4] = motion_in(step.frame, later.frame, later.state)
        smoothed[index] = step._replace(
            state=(state + gain @ (later_state - transition @ state)).tolist(),
            covariance=(covariance + gain @ (np.array(later.covariance) - predicted) @ gain.T).tolist(),
        )
    return smoothed
