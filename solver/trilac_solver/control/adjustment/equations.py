"""The observation equations v = A·δ + (computed − observed).

The unknowns are the adjusted coordinates, then one orientation for each round of directions.
"""

import numpy as np
from scipy import sparse

from trilac_solver.arrays import Floats, Indices
from trilac_solver.control.adjustment.geometry import Plane
from trilac_solver.control.adjustment.network import ANGULAR, Kind, Network


class Equations:
    def __init__(self, network: Network) -> None:
        self.network, observations = network, network.observations
        place = {point.name: index for index, point in enumerate(network.points)}
        self.roles = np.array([(point.plan, point.plan, point.level) for point in network.points])
        self.unknown = (self.roles == "adjusted") | (self.roles == "datum")
        self.coordinates = int(self.unknown.sum())
        self.columns: Indices = np.full(self.unknown.shape, -1)  # of each coordinate; −1 if it is not an unknown
        self.columns[self.unknown] = np.arange(self.coordinates)
        self.at, self.to, self.back = np.array(
            [(place[seen.at], place[seen.to], place[seen.backsight or seen.to]) for seen in observations]
        ).T
        self.values = np.array([seen.value for seen in observations])
        self.sigmas = np.array([seen.sigma for seen in observations])
        self._lifts_m = np.array([(seen.instrument_m, seen.target_m) for seen in observations])
        kinds = np.array([seen.kind for seen in observations])
        self.angular = np.isin(kinds, ANGULAR)
        self._rows: dict[Kind, Indices] = {
            kind: np.flatnonzero(kinds == kind) for kind in dict.fromkeys(seen.kind for seen in observations)
        }
        self._directions = np.flatnonzero(kinds == "direction")
        rounds: dict[tuple[str, str], int] = {}
        keys = [(observations[row].at, observations[row].round) for row in self._directions]
        self._rounds = np.array([rounds.setdefault(key, len(rounds)) for key in keys], dtype=np.intp)
        self.shape = len(observations), self.coordinates + len(rounds)
        self.weights = self._weights()

    def orientations(self, space: Plane) -> Floats:
        """The azimuth of each round's zero, as the circular mean of what its directions say."""
        rows, total = self._directions, np.zeros(self.shape[1] - self.coordinates, dtype=complex)
        if len(rows):
            azimuths = space.sight("direction", self.at[rows], self.to[rows], self._lifts_m[rows])[0]
            np.add.at(total, self._rounds, np.exp(1j * (azimuths - self.values[rows])))
        return np.asarray(np.angle(total))

    def linearise(self, space: Plane, orientations: Floats) -> tuple[sparse.csr_array, Floats]:
        """A, and computed − observed. A keeps its zeros, so its pattern shows which unknowns each row joins."""
        computed, partials = np.zeros(self.shape[0]), np.zeros((self.shape[0], 3, 3))
        for kind, rows in self._rows.items():
            computed[rows], partials[rows, :2] = space.sight(kind, self.at[rows], self.to[rows], self._lifts_m[rows])
            if kind == "angle":
                azimuths, back = space.sight(kind, self.at[rows], self.back[rows], self._lifts_m[rows])
                computed[rows] -= azimuths
                partials[rows, ::2] -= back
        computed[self._directions] -= orientations[self._rounds]
        misclosures = computed - self.values
        misclosures[self.angular] = (misclosures[self.angular] + np.pi) % (2 * np.pi) - np.pi
        columns = self.columns[np.stack([self.at, self.to, self.back], axis=1)]
        used = columns >= 0
        entries = np.concatenate([partials[used], np.full(len(self._rounds), -1.0)])
        places = (
            np.concatenate([np.nonzero(used)[0], self._directions]),
            np.concatenate([columns[used], self.coordinates + self._rounds]),
        )
        return sparse.csr_array((entries, places), self.shape), misclosures

    def _weights(self) -> sparse.csr_array:
        """The inverse of the observations' covariance."""
        alone = np.ones(self.shape[0], dtype=bool)
        rows, columns, entries = [], [], []
        for correlation in self.network.correlations:
            members = np.array(correlation.members, dtype=np.intp)
            alone[members] = False
            inverse = np.linalg.inv(correlation.matrix)
            down, across = np.nonzero(inverse)
            rows.append(members[down])
            columns.append(members[across])
            entries.append(inverse[down, across])
        rest = np.flatnonzero(alone)
        row, column = np.concatenate([*rows, rest]), np.concatenate([*columns, rest])
        scaled = np.concatenate([*entries, np.ones(len(rest))]) / (self.sigmas[row] * self.sigmas[column])
        return sparse.csr_array((scaled, (row, column)), (self.shape[0], self.shape[0]))
