"""Sets of points: their size, their plane, and the turn that lays one set on another."""

import numpy as np

from pytracker.values.checks import Floats

FLAT = 1 / 32  # of the points' variance, across their plane: the locator's test for a mirror image
LINE = 1e-4  # likewise, across their line
LEVEL = 0.98  # the cosine of the tilt up to which a plane is level: about 11 degrees
UPWARD = np.array([1.0, 8.0, 64.0])  # as in the locator: "above" is +z, or else +y, or else +x


def size(points: Floats) -> float:
    """The greatest distance between two points."""
    return float(np.linalg.norm(points[:, None] - points, axis=2).max())


def plane(points: Floats, flat: float = FLAT) -> tuple[Floats, Floats] | None:
    """The centre and upward normal of points that are nearly in one plane, or in 2-D one line."""
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    if not variances[0] <= flat * variances.sum():
        return None
    normal = axes[:, 0]
    return points.mean(axis=0), normal if normal @ UPWARD[: len(normal)] >= 0 else -normal


def is_level(points: Floats) -> bool:
    """Whether points in 3-D lie in a plane that is nearly horizontal, and not on one line."""
    found = plane(points) if points.shape[1] == 3 and len(points) > 2 else None
    return found is not None and found[1][2] > LEVEL and plane(points[:, :2], LINE) is None


def reflected(points: Floats, centre: Floats, normal: Floats) -> Floats:
    """The points' mirror image in a plane."""
    image: Floats = points - 2 * ((points - centre) @ normal)[..., None] * normal
    return image


def rigid_fit(points: Floats, target: Floats, axes: int, mirror: bool) -> tuple[Floats, Floats]:
    """The points turned and shifted, in their first `axes`, to lie nearest to the target; and the
    turn (dims, dims), which multiplies rows from the right. It may be a reflection if `mirror`."""
    own, wanted = points[:, :axes].mean(axis=0), target[:, :axes].mean(axis=0)
    left, _, right = np.linalg.svd((points[:, :axes] - own).T @ (target[:, :axes] - wanted))
    if not mirror and np.linalg.det(left @ right) < 0:
        left[:, -1] *= -1
    turn, moved = np.eye(points.shape[1]), points.copy()
    turn[:axes, :axes] = left @ right
    moved[:, :axes] = (points[:, :axes] - own) @ turn[:axes, :axes] + wanted
    return moved, turn
