"""The paper's example: three sensors locate a source that moves on a line."""

import numpy as np

from pytracker import ToaTracker, design, simulate

sensors = [[1, 0.8], [1, -1], [0, -0.5]]
source = simulate.ramp(np.arange(3001), start=[-9, 10], velocity=[0.01, -0.01])
ranges = simulate.ranges(source[:-1], sensors)

for method in (design.optimal, design.gradient_descent):
    iterates = ToaTracker(method(m=0.1, L=6), sensors, start=[-8, -10]).run(ranges)
    error = np.linalg.norm(iterates.prediction[-1] - source[-1])
    print(f"{method.__name__:18}{error:.2g}")
