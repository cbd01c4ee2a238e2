"""Measures what Python adds to a controller's step.

The program times each of its own steps, so both figures are of the same steps, on a disturbed reactor.
"""

import time

import numpy as np

import ocpsolve

model = ocpsolve.load("cstr")
controller, plant = model.controller(steps=60), model.plant()
random = np.random.default_rng(1)
through_python, in_go = [], []
for _ in range(5000):
    start = time.perf_counter()
    step = controller.step(plant.x)
    through_python.append(time.perf_counter() - start)
    in_go.append(step.seconds)
    plant.advance(step.u, controller.sample_time)
    plant.x *= 1 + 1e-3 * random.standard_normal(len(plant.x))

added = np.subtract(through_python, in_go)
for name, seconds in {"in Go": in_go, "through Python": through_python, "added": added}.items():
    print(
        f"{name:15} median {1e3 * np.median(seconds):.3f} ms, 99th percentile {1e3 * np.quantile(seconds, 0.99):.3f} ms"
    )
