"""Deflections of the vertical and the geoid from a torsion balance survey.

Source: Völgyesi, Interpolation of deflection of the vertical based on gravity gradients.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, add_note, blank_notes, columns, rms
from ..blas import one_blas_thread
from ..constants import KILOMETRE
from ..deflections.fixed_heights import FixedHeights
from ..deflections.network import LevellingNetwork
from ..deflections.triangulation import Net
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..grids import Grid
from ..progress import UNWATCHED, Progress
from .adjustment import Solved, adjust_sides
from .collocated import collocate_survey
from .control import KnownDeflections, Ties, controlled, fixed_within, nearest
from .equations import Equations, on_triangles
from .gradients import COMPONENTS, disturbing_gradients
from .levels import PlumbLines
from .nets import chains, has_side, square_net, survey_net
from .result import AdjustedSides, TorsionSurvey
from .screening import screen

METHODS = ("network", "chain", "square-net", "collocation")

_MOST_NAMED = 20  # blunders in the log


@one_blas_thread()
def adjust_torsion_survey(
    longitude: ArrayLike,
    latitude: ArrayLike,
    w_delta: ArrayLike,
    w_xy: ArrayLike,
    control: KnownDeflections,
    *,
    method: str = "network",
    sd: ArrayLike | None = None,
    xy_form: str = "w-xy",
    normal_part: str = "included",
    axis_azimuth: ArrayLike = 0.0,
    observed_at: str = "surface",
    height: ArrayLike | None = None,
    gravity: ArrayLike | None = None,
    dem: Grid | None = None,
    check: KnownDeflections | None = None,
    fixed: FixedHeights | None = None,
    longest_side: float | None = None,
    square_side: float | None = None,
    drop_outliers: bool = True,
    names: Sequence[str] | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> TorsionSurvey:
    """Integrate W_Δ = W_yy − W_xx and W_xy, in Eötvös, between the points of ``control``.

    The ``method`` is ``network``, ``chain``, ``square-net`` or ``collocation``. ``sd`` is the noise
    of W_Δ and W_xy, and is estimated if it is not given. The second field's ``xy_form`` is
    ``w-xy`` or ``2w-xy``. The ``normal_part`` is ``included`` or ``removed``, and ``axis_azimuth``
    is the true azimuth of the x axis in degrees.

    The deflections hold where the control was ``observed_at``, on the ``surface`` or the ``geoid``.
    The stations' ``height`` (m) and ``gravity`` (mGal), or a ``dem``, give the curvature of the
    plumb line between the two. The geoid has a mean of zero unless heights are ``fixed``.

    ``longest_side`` and the square net's ``square_side`` are in km. A blunder is replaced by what
    the net says if ``drop_outliers``, and the log calls its station by one of the ``names``.
    """
    require_choice("The method", method, METHODS)
    longitude, latitude, w_delta, w_xy, azimuth, noise = columns(
        longitude=longitude,
        latitude=latitude,
        w_delta=w_delta,
        w_xy=w_xy,
        axis_azimuth=axis_azimuth,
        sd=1.0 if sd is None else sd,
    )
    if (noise <= 0).any():
        raise InputError("A gradient's standard deviation is zero or negative: give positive ones.")
    whole = survey_net(longitude, latitude, longest_side, ellipsoid)
    given = disturbing_gradients(
        latitude, w_delta, w_xy, xy_form, normal_part, azimuth, ellipsoid, progress
    )
    gradients, errors = np.hstack([whole.merge(component, noise) for component in given])
    reached = controlled(whole, control, progress)
    _describe(reached, progress)
    lines = PlumbLines.under(whole, observed_at, height, gravity, dem, progress.part(0, 0.05))
    on_ground = lines.on_ground(control, reached)
    equations = on_triangles(reached, progress.part(0.05, 0.15))
    screened = screen(
        reached,
        equations,
        Ties.of(on_ground, reached),
        gradients,
        None if sd is None else errors,
        normal_included=normal_part == "included",
        drop_outliers=drop_outliers,
        progress=progress.part(0.15, 0.55),
    )

    net = _chains(reached, control, progress) if method == "chain" else reached
    if method == "chain":
        equations = on_triangles(net, progress.part(0.55, 0.6))
    elif method == "square-net":
        equations = square_net(net, square_side, progress.part(0.55, 0.6))
    levelling = LevellingNetwork(net, fixed=fixed_within(net, fixed, progress))
    solve = collocate_survey if method == "collocation" else adjust_sides
    solved = solve(equations, Ties.of(on_ground, net), screened, levelling, progress.part(0.6, 1))
    solved = lines.reduce(solved, levelling)

    def at_points(values: Floats) -> Floats:
        return np.where(has_side(net), values.reshape(-1, net.size), np.nan)[:, net.station]

    (xi, eta), (xi_sd, eta_sd) = at_points(solved.deflections), at_points(solved.deflection_sd)
    blunders = screened.blunders.reshape(2, -1)[:, net.station]
    notes = _notes(whole, reached, net)
    _name_blunders(blunders, notes, names, drop_outliers, progress)
    return TorsionSurvey(
        xi=xi,
        eta=eta,
        geoid=at_points(solved.geoid)[0],
        xi_sd=xi_sd,
        eta_sd=eta_sd,
        geoid_sd=at_points(solved.geoid_sd)[0],
        blunders=blunders,
        notes=notes,
        sides=_sides(equations, screened.gradients, solved),
        control_misses=Ties.of(control, net).misses(solved.deflections),
        check_misses=_check(check, net, solved, progress),
        gradient_sd=screened.noise,
        variance_factor=screened.variance_factor,
        _levelling=levelling,
        _solved=solved,
    )


def _describe(net: Net, progress: Progress) -> None:
    progress.info(
        f"The net has {has_side(net).sum():,} stations and {net.length.size:,} sides, of "
        f"{np.median(net.length) / KILOMETRE:.3g} km as a rule and "
        f"{net.length.max() / KILOMETRE:.3g} km at most."
    )
    if repeats := net.station.size - net.size:
        progress.info(f"{repeats:,} points repeat a station, which gets the mean of its readings.")


def _chains(net: Net, control: KnownDeflections, progress: Progress) -> Net:
    station, is_near = nearest(net, control.longitude, control.latitude)
    strips = chains(net, station[is_near & np.isfinite(control.values).any(axis=0)])
    progress.info(f"Chains of {strips.kept.sum():,} triangles join the control points.")
    return strips


def _notes(whole: Net, reached: Net, solved: Net) -> Notes:
    notes = blank_notes(whole.size)
    notes[~has_side(solved)] = "it is not on a chain between the control points"
    notes[~has_side(reached)] = "no sufficient control reaches its part of the net"
    notes[~has_side(whole)] = "it is too far from other stations to be in a triangle"
    return notes[whole.station]


def _name_blunders(
    blunders: Floats, notes: Notes, names: Sequence[str] | None, dropped: bool, progress: Progress
) -> None:
    found = sorted(zip(*np.nonzero(blunders)), key=lambda place: -abs(blunders[place]))
    fate = "the net's own value is used" if dropped else "it is used as it is"
    for rank, (component, point) in enumerate(found):
        error = f"{COMPONENTS[component]} is off by {blunders[component, point]:+.0f} E"
        add_note(notes, np.array([point]), f"blunder: {error}")
        if rank < _MOST_NAMED:
            name = f"at index {point}" if names is None else names[point]
            progress.warn(f"Station {name} has a blunder: its {error}, and {fate}.")
    if len(found) > _MOST_NAMED:
        progress.warn(f"{len(found) - _MOST_NAMED:,} smaller blunders are named in the notes.")


def _sides(equations: Equations, gradients: Floats, solved: Solved) -> AdjustedSides:
    observed = equations.integration @ gradients
    return AdjustedSides(
        longitude=equations.longitude[equations.pairs],
        latitude=equations.latitude[equations.pairs],
        length=equations.length,
        observed=observed,
        residual=observed - equations.design @ solved.at_nodes,
    )


def _check(check: KnownDeflections | None, net: Net, solved: Solved, progress: Progress) -> Floats:
    if check is None:
        return np.empty((2, 0))
    misses = Ties.of(check, net).misses(solved.deflections)
    compared = np.isfinite(misses).any(axis=0)
    if compared.any():
        progress.info(f"{compared.sum():,} check points are missed by {rms(misses):.3f}″ RMS.")
    if not compared.all():
        progress.warn(
            f"{(~compared).sum():,} of the {len(check):,} check points are not compared: they "
            "have no value, or lie away from the stations that were solved."
        )
    return misses
