"""Unit rises in unit time, from rest to rest, that reach a given speed at a given height."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from camless.motion.curves import place_pieces, polynomial
from camless.motion.laws import LAWS, dwell
from camless.motion.motion import Curve, Floats, Piece

_LONGEST_TAIL = 40.0  # a higher power is at rest, to a double's precision, long before its end


@dataclass(frozen=True)
class Cut:
    at: float  # the time of the cut
    pieces: list[Piece]


def quintics(height: float, speed: float) -> list[tuple[float, Floats]]:
    """(time of the cut, coefficients of k⁰ to k⁵) for each quintic with no acceleration at the cut.

    Every rest-to-rest quintic is cubic + u²·(p + q·k), with u = k(1 − k). So (tangent − cubic)/u² must
    be straight at the cut, where `tangent` is the line through it at the wanted speed.
    """
    cubic, u = Polynomial([0, 0, 3, -2]), Polynomial([0, 1, -1])
    gap, gap_slope, gap_bend = height - cubic, speed - cubic.deriv(), -cubic.deriv(2)
    bend = gap_bend * u**2 - 4 * gap_slope * u.deriv() * u + gap * (6 * u.deriv() ** 2 + 4 * u)
    found = []
    roots = bend.roots().astype(complex)
    for k in sorted(float(root.real) for root in roots if root.imag == 0 and 0 < root.real < 1):
        q = gap_slope(k) / u(k) ** 2 - 2 * gap(k) * u.deriv()(k) / u(k) ** 3
        line = Polynomial([gap(k) / u(k) ** 2 - q * k, q])
        coefficients = (cubic + u**2 * line).coef.astype(float)
        found.append((k, np.pad(coefficients, (0, 6 - len(coefficients)))))
    return found


def forward_rise(height: float, speed: float) -> Cut:
    """Never backs up, has continuous acceleration, and is fastest at `height`. `speed` must exceed 1.

    A ramp of time T loses T/2 against full speed. The first ramp gets all the room before the cut, unless
    that would leave the second less of the time to spare.
    """
    spare = 1 - 1 / speed
    ramp = min(2 * height / speed, spare)
    first_half = [piece for piece in LAWS["modified-trapezoid"] if piece.end_deg <= 0.5]
    pieces = place_pieces(first_half, 0, 2 * ramp, 0, speed * ramp)
    cut_at = ramp / 2 + height / speed
    mean_share = (1 - height) / (speed * (1 - cut_at))
    power = min(max(2 / mean_share - 2, 2), _LONGEST_TAIL)
    if mean_share > 0.5:
        braking = 2 * spare - ramp
        brakes_at = 1 - braking
    else:
        braking, brakes_at = (1 - height) / speed * (power + 2) / 2, cut_at
    pieces.append(Piece(ramp, brakes_at, polynomial([height, speed], cut_at)))
    pieces += place_pieces([Piece(0, 1, _tail(power))], brakes_at + braking, -braking, 1, -speed * braking)
    return Cut(cut_at, pieces + dwell(brakes_at + braking, 1, 1))


def _tail(power: float) -> Curve:
    """The way still to go, against the time left, when the speed is (n + 1)·zⁿ − n·zⁿ⁺¹."""

    def term(exponent: float, z: Floats, order: int) -> Floats:
        return math.prod(exponent - n for n in range(order)) * np.maximum(z, 0) ** (exponent - order)

    return lambda z, order: term(power + 1, z, order) - power / (power + 2) * term(power + 2, z, order)
