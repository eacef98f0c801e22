"""A cable in the water: its end conditions, its state, and the two ways to advance it."""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moonpool.config.cable import MAX_COORDINATE_M, MAX_DURATION_S, Cable, PointMass, Solver, Water
from moonpool.errors import InputError, RunError
from moonpool.tether.kernels.extremes import note_extremes
from moonpool.tether.kernels.layout import BAD_END, COUPLED, DRIVEN, FAR, FREE, TOP, Record
from moonpool.tether.kernels.march import REPORT_COLUMNS, follow
from moonpool.tether.mesh import Array, Mesh, breaches, build_mesh, current_table, shortest_length
from moonpool.tether.statics import hanging, settle, spanning

SLACK = 1e-4
"""A segment is slack below this part of the cable's weight in air."""
_IMMOVABLE_KG = 1e13
_Snag = tuple[int, float, float] | None
"""A snagged node, with its own mass and height."""


class Coupling(NamedTuple):
    """The tow point of a body that the caller integrates. All is in world axes.

    After the step, advance the body with the cable's mean force held constant at this point.
    """

    position_m: ArrayLike
    """The position at the start of the step."""
    velocity_mps: ArrayLike
    """The velocity at the start of the step."""
    acceleration_mps2: ArrayLike
    """The mean acceleration over the step, without the cable's force."""
    mobility_per_kg: ArrayLike
    """3 by 3 and positive definite: the acceleration that a newton at this point adds."""


class Clamp(NamedTuple):
    """A termination that takes bending and twist, as it stands at the end of the step."""

    direction: ArrayLike
    """The way that the cable leaves the end, in world axes."""
    across: ArrayLike
    """Any other direction fixed in the termination. Its turning twists the cable."""


def mobility(inverse_mass: ArrayLike, rotation: ArrayLike, tow_point_m: ArrayLike) -> Array:
    """A rigid body's mobility at a tow point, in world axes.

    `inverse_mass` is the inverse of its 6 by 6 mass matrix, added mass included, in body axes;
    `rotation` takes body axes to world; `tow_point_m` is in body axes.
    """
    x, y, z = np.asarray(tow_point_m, dtype=float).tolist()
    lever = np.array([[1.0, 0, 0, 0, z, -y], [0, 1.0, 0, -z, 0, x], [0, 0, 1.0, y, -x, 0]])
    reach = np.asarray(rotation) @ lever
    return np.asarray(reach @ np.asarray(inverse_mass) @ reach.T)


@dataclass(frozen=True)
class Response:
    """What a cable did along a track: one row for each time."""

    time_s: Array
    end_m: Array
    end_mps: Array
    top_tension_n: Array
    node_m: Array
    """The point of the cable that `run` was asked to follow."""
    least_tension_n: Array
    most_tension_n: Array


class Tether:
    """A cable from a top end, where the winch is, to a far end. It starts in equilibrium.

    `far` is a `PointMass` on a free end, a position at which the end is held, or None for a bare
    free end. With `tow_mps` everything starts in steady tow at that velocity. `end_force_n` is
    an outside force on a free end. Axes are east, north and up, with z = 0 at the surface.
    """

    def __init__(
        self,
        cable: Cable,
        top_m: ArrayLike,
        far: PointMass | ArrayLike | None = None,
        *,
        water: Water | None = None,
        solver: Solver | None = None,
        tow_mps: ArrayLike = (0.0, 0.0, 0.0),
        end_force_n: ArrayLike = (0.0, 0.0, 0.0),
        top_clamp: Clamp | None = None,
        far_clamp: Clamp | None = None,
    ) -> None:
        body = far if isinstance(far, PointMass) else None
        self._adopt(build_mesh(cable, body, water or Water(), solver or Solver()))
        self._far_mode = FREE if far is None or body is not None else DRIVEN
        self._limits = shortest_length(self._mesh.segments), float(self._mesh.nodes["arc"][-1])
        self._snagged: _Snag = None
        self._top["mode"], self._far["mode"] = DRIVEN, self._far_mode
        self._far["push"] = _vector("end_force_n", end_force_n, 1e9)
        for end, clamp in ((self._top, top_clamp), (self._far, far_clamp)):
            _set_clamp(end, clamp and _normalised(clamp))
        top, tow = _vector("top_m", top_m), _vector("tow_mps", tow_mps, 50.0)
        if far is None or isinstance(far, PointMass):
            guess = hanging(self._mesh, top, tow)
        else:
            guess = spanning(self._mesh, top, _vector("far", far), tow)
        settle(self._mesh, guess, tow)

    def _adopt(self, mesh: Mesh) -> None:
        self._mesh, self._line = mesh, mesh.lines[0]
        self._far, self._top = mesh.ends[FAR], mesh.ends[TOP]
        self._x, self._v = mesh.nodes["x0"], mesh.nodes["v0"]
        self._row, self._report = np.zeros((1, 5)), np.zeros((1, REPORT_COLUMNS))

    def copy(self) -> "Tether":
        """An independent cable in the same state."""
        twin = copy.copy(self)
        # As bytes: numpy would copy records field by field.
        twin._adopt(Mesh(*(a.view(np.uint8).copy().view(a.dtype) for a in self._mesh)))
        return twin

    def __getstate__(self) -> tuple[Mesh, int, tuple[float, float], _Snag]:
        return self._mesh, self._far_mode, self._limits, self._snagged

    def __setstate__(self, state: tuple[Mesh, int, tuple[float, float], _Snag]) -> None:
        mesh, self._far_mode, self._limits, self._snagged = state
        self._adopt(mesh)

    def step(
        self,
        duration_s: float,
        top: Coupling | ArrayLike | None = None,
        far: Coupling | ArrayLike | None = None,
        *,
        payout_mps: float = 0.0,
        end_force_n: ArrayLike | None = None,
        top_clamp: Clamp | None = None,
        far_clamp: Clamp | None = None,
    ) -> None:
        """Advance, in as many steps as accuracy needs.

        An end given a position goes there in a straight line. Given a `Coupling`, it moves with
        that body, which replaces any `PointMass`. Given nothing, it stays, or is free if it was
        built free. The winch stops at `length_limits_m`. A clamp holds for this step only;
        `end_force_n` holds until it is given again.
        """
        if not (1e-9 <= duration_s <= MAX_DURATION_S and abs(payout_mps) <= 50.0):
            raise InputError(
                f"cannot step the cable by {duration_s} s, paying out at {payout_mps} m/s. "
                f"Give 1e-9 to {MAX_DURATION_S:g} s, and at most 50 m/s."
            )
        _hold(self._top, top, DRIVEN, self._x[self._line["count"]])
        _hold(self._far, far, self._far_mode, self._x[0])
        _set_clamp(self._top, top_clamp)
        _set_clamp(self._far, far_clamp)
        if end_force_n is not None:
            self._far["push"] = _vector("end_force_n", end_force_n, 1e9)
        row, (shortest, longest) = self._row[0], self._limits
        row[0], row[1:4] = duration_s, self._top["target"]
        row[4] = min(max(self.length_m + payout_mps * duration_s, shortest), longest)
        self._follow(self._row, 0.0, self._report)

    def run(
        self,
        time_s: ArrayLike,
        top_m: ArrayLike,
        *,
        length_m: ArrayLike | None = None,
        from_end_m: float = 0.0,
    ) -> Response:
        """Drive the top, and the winch if `length_m` is given, through rows joined linearly.

        The first row stands for the present: only its time is used. The far end is free or held,
        as it was built, and clamps stay as they last were. `node_m` follows `from_end_m`.
        """
        times, tops = np.array(time_s, dtype=float), np.asarray(top_m, dtype=float)
        lengths = np.asarray(self.length_m if length_m is None else length_m, dtype=float)
        _check_track(times, tops, lengths)
        track = np.empty((len(times), 5))
        track[1:, 0], track[:, 1:4] = np.diff(times), tops
        track[:, 4] = np.clip(lengths, *self._limits)
        report = np.empty((len(times), REPORT_COLUMNS))
        tensions = np.r_[self.tensions_n, self.top_tension_n]
        report[0, :4] = *self._x[0], self.top_tension_n
        report[0, 4:] = *self.at(from_end_m)[0], tensions.min(), tensions.max(), *self._v[0]
        _hold(self._top, None, DRIVEN, tops[0])
        _hold(self._far, None, self._far_mode, self._x[0])
        self._line["time"] = times[0]
        self._follow(track[1:], max(float(from_end_m), 0.0), report[1:])
        end, tension, node = report[:, :3], report[:, 3], report[:, 4:7]
        return Response(times, end, report[:, 9:], tension, node, report[:, 7], report[:, 8])

    def _follow(self, track: Array, arc: float, report: Array) -> None:
        status = follow(*self._mesh, track, arc, report)
        if status == BAD_END:
            raise InputError(
                f"an end of the cable at t = {self.time_s:.6g} s is not usable. Give finite "
                "numbers, a positive definite mobility, and a clamp with two different directions."
            )
        if status:
            raise RunError(
                f"the cable did not converge at t = {self.time_s:.6g} s, worst at segment "
                f"{self._line['worst'] + 1} of {self._line['count']} from the far end. Look for "
                "a jump in the motion of an end, or give the cable more axial damping."
            )

    def set_current(self, water: Water) -> None:
        """From now on, use the current of `water`."""
        self._mesh = self._mesh._replace(current=current_table(water))

    def snag(self, from_end_m: float | None) -> None:
        """Hold the inner node nearest to a distance along the cable where it is. None frees it."""
        nodes, count = self._mesh.nodes, self._line["count"]
        if self._snagged:
            i, nodes["mass"][i], nodes["height"][i] = self._snagged
            self._snagged = None
        if from_end_m is not None and count > 1:
            i = 1 + int(np.argmin(abs(nodes["arc"][1:count] - from_end_m)))
            node = nodes[i]
            self._snagged = i, float(node["mass"]), float(node["height"])
            node["mass"], node["height"] = _IMMOVABLE_KG, node["height"] or 1.0
            node["v0"] = node["acc0"] = node["aux0"] = 0.0

    def at(self, from_end_m: float) -> tuple[Array, Array]:
        """Position and velocity at a distance along the cable; the top's, if it is on the winch."""
        if not from_end_m >= 0:
            raise InputError(f"from_end_m is {from_end_m}. Give a distance of 0 or more.")
        count, arcs = self._line["count"], self._mesh.nodes["arc"]
        i = int(arcs[:count].searchsorted(from_end_m, "right")) - 1
        upper = arcs[i + 1] if i + 1 < count else self.length_m
        part = min((from_end_m - arcs[i]) / (upper - arcs[i]), 1.0)
        x, v = self._x, self._v
        return x[i] + part * (x[i + 1] - x[i]), v[i] + part * (v[i + 1] - v[i])

    def warnings(self) -> list[str]:
        """The worst breach so far of a section's working load, and of its bend radius."""
        note_extremes(self._mesh.lines, self._mesh.nodes, self._mesh.segments)
        return breaches(self._mesh)

    @property
    def time_s(self) -> float:
        """The time reached."""
        return float(self._line["time"])

    @property
    def length_m(self) -> float:
        """The unstretched length off the winch."""
        return float(self._line["paid0"])

    @property
    def length_limits_m(self) -> tuple[float, float]:
        """Where the winch stops: a fifth of the first segment, and the whole cable."""
        return self._limits

    @property
    def arcs_m(self) -> Array:
        """Each node's unstretched distance from the far end."""
        return np.append(self._mesh.nodes["arc"][: self._line["count"]], self.length_m)

    @property
    def shape_m(self) -> Array:
        """Each node's position, from the far end to the top."""
        return np.array(self._x[: self._line["count"] + 1])

    @property
    def velocities_mps(self) -> Array:
        """Each node's velocity."""
        return np.array(self._v[: self._line["count"] + 1])

    @property
    def tensions_n(self) -> Array:
        """Each segment's tension, from the far end to the top."""
        return np.array(self._mesh.segments["tension0"][: self._line["count"]])

    @property
    def slack(self) -> NDArray[np.bool_]:
        """Whether each segment is slack."""
        return np.asarray(self.tensions_n <= SLACK * self._line["dry_weight"])

    @property
    def bend_radii_m(self) -> Array:
        """The radius of the bend at each node; infinite at the ends, and where it is straight."""
        chords, rests = np.diff(self.shape_m, axis=0), np.diff(self.arcs_m)
        tangents = chords / np.maximum(np.linalg.norm(chords, axis=1), 1e-30)[:, None]
        turns = np.linalg.norm(np.diff(tangents, axis=0), axis=1)
        with np.errstate(divide="ignore"):
            return np.concatenate([[math.inf], 0.5 * (rests[1:] + rests[:-1]) / turns, [math.inf]])

    @property
    def min_bend_radius_m(self) -> float:
        """The tightest bend. The mesh cannot show one under half a segment."""
        return float(self.bend_radii_m.min())

    @property
    def top_tension_n(self) -> float:
        """The size of the cable's pull at the top, now."""
        return float(self._top["tension"])

    @property
    def top_force_n(self) -> Array:
        """The cable's force on what holds the top: the mean over the last `step`."""
        return np.array(self._top["mean_force"])

    @property
    def far_force_n(self) -> Array:
        """The cable's force on what is at the far end: the mean over the last `step`."""
        return np.array(self._far["mean_force"])

    @property
    def top_moment_nm(self) -> Array:
        """The mean moment on the top's clamp, about the end itself."""
        return np.array(self._top["mean_moment"])

    @property
    def far_moment_nm(self) -> Array:
        """The mean moment on the far end's clamp, about the end itself."""
        return np.array(self._far["mean_moment"])

    @property
    def work(self) -> tuple[int, int]:
        """The steps taken and the Jacobians factorised so far."""
        return int(self._line["steps"]), int(self._line["iterations"])


def _hold(end: Record, given: Coupling | ArrayLike | None, usual: int, place: Array) -> None:
    if given is None:
        end["mode"], end["target"] = usual, place
    elif isinstance(given, Coupling):
        end["mode"], end["position"], end["velocity"] = COUPLED, given[0], given[1]
        end["acceleration"], end["mobility"] = given[2], np.asarray(given[3]).ravel()
    elif np.shape(given) == (3,):
        end["mode"], end["target"] = DRIVEN, given
    else:
        raise InputError(f"an end was given {given!r:.60}. Give three numbers, or a Coupling.")


def _set_clamp(end: Record, clamp: Clamp | None) -> None:
    end["clamped"] = clamp is not None
    if clamp is not None:
        end["direction"], end["across"] = clamp


def _normalised(clamp: Clamp) -> Clamp:
    direction, across = _vector("direction", clamp.direction), _vector("across", clamp.across)
    if np.linalg.norm(np.cross(direction, across)) <= 1e-9:
        raise InputError("a clamp's direction and across are parallel. Give two directions.")
    direction = direction / np.linalg.norm(direction)
    return Clamp(direction, across - (across @ direction) * direction)


def _vector(name: str, value: ArrayLike, limit: float = MAX_COORDINATE_M) -> Array:
    vector = np.array(value, dtype=float)
    if vector.shape != (3,) or not np.all(abs(vector) <= limit):
        raise InputError(f"{name} is {value!r:.60}. Give three numbers within ±{limit:g}.")
    return vector


def _check_track(times: Array, tops: Array, lengths: Array) -> None:
    if times.ndim != 1 or not len(times) or tops.shape != (len(times), 3):
        raise InputError("the track's shape is wrong. Give n times and n rows of x, y and z.")
    if lengths.shape not in ((), times.shape) or not np.isfinite(lengths).all():
        raise InputError("the track's lengths are not usable. Give a finite one for each time.")
    if not (np.all(np.diff(times) >= 1e-9) and times[-1] - times[0] <= MAX_DURATION_S):
        raise InputError(f"the track's times must increase, over at most {MAX_DURATION_S:g} s.")
    if not np.all(abs(tops) <= MAX_COORDINATE_M):
        raise InputError(f"the track's positions must be within ±{MAX_COORDINATE_M:g} m.")
