"""A tag on a circle: orders 1 to 3 and a matched frequency, with exact and with noisy ranges.

python examples/any_motion.py [PICTURE.png]
"""

import sys

import numpy as np

from pytracker import ToaTracker, design, simulate

anchors, turn = [[0, 0], [8, 0], [8, 6], [0, 6]], 0.1  # radians a step
angle = turn * np.arange(400)
tag = np.column_stack([4 + 2 * np.cos(angle), 3 + 2 * np.sin(angle)])
rules = {f"order {k}": design.for_motion(2, 6, order=k) for k in (1, 2, 3)}
rules["order 1, frequency 0.1"] = design.for_motion(2, 6, order=1, frequencies=[turn])
rules["order 1, frequency 0.12"] = design.for_motion(2, 6, order=1, frequencies=[1.2 * turn])

errors = {}
print(f"{'RMS error of the prediction, m':32}{'exact':>9}{'noisy':>9}")
for name, gains in rules.items():
    for sigma in (0, 0.05):
        ranges = simulate.ranges(tag[:-1], anchors, sigma=sigma)
        found = ToaTracker(gains, anchors, start=[4, 3]).run(ranges).prediction
        errors[name, sigma] = np.linalg.norm(found - tag[1:], axis=1)
    exact, noisy = (np.sqrt(np.mean(errors[name, sigma][200:] ** 2)) for sigma in (0, 0.05))
    print(f"{name:32}{exact:9.2g}{noisy:9.2g}")

if __name__ == "__main__" and sys.argv[1:]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name in rules:
        left.semilogy(errors[name, 0], label=name)
        right.plot(np.sqrt(np.convolve(errors[name, 0.05] ** 2, np.ones(40) / 40, "valid")))
    left.set(title="Exact ranges", xlabel="step", ylabel="error, m")
    right.set(title="5 cm of noise", xlabel="step", ylabel="RMS of 40 steps, m", ylim=(0, 0.4))
    left.legend(loc="center right")
    figure.savefig(sys.argv[1], dpi=90)
