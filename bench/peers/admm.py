"""Dense linearised ADMM for min -tr(T P) + rho |P|_1, with S^1/2 P S^1/2 in the Fantope of rank K.

It is told the optimum, and stops as soon as it is that close in objective and constraint, or out of time.
"""
import json
import sys
import time

import numpy as np

with open(sys.argv[1]) as file:
    problem = json.load(file)
kernel, covariance = (np.array(problem[name]) for name in ("kernel", "covariance"))
rank, rho, optimum, gap = (problem[name] for name in ("dimension", "rho", "optimum", "gap"))


def onto_fantope(matrix):
    values, vectors = np.linalg.eigh(matrix)
    low, high = 0.0, max(values[-1], 0.0)
    if np.clip(values, 0, 1).sum() <= rank:
        high = 0.0
    while high - low > 1e-14:
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(values - middle, 0, 1).sum() > rank else (low, middle)
    weights = np.clip(values - high, 0, 1)
    kept = vectors[:, weights > 0]
    return (kept * weights[weights > 0]) @ kept.T


start = time.perf_counter()
values, vectors = np.linalg.eigh(covariance)
root = (vectors * np.sqrt(np.clip(values, 0, None))) @ vectors.T
# The longest step for which the linearisation is valid, with a penalty of 1 on the constraint.
step = 1 / values[-1] ** 2
projection, image, inside, multiplier = (np.zeros_like(kernel) for _ in range(4))
iterations, reached = 0, False
while not reached and time.perf_counter() - start < problem["seconds"]:
    point = projection + step * (kernel - root @ (image - inside + multiplier) @ root)
    projection = np.sign(point) * np.maximum(np.abs(point) - step * rho, 0)
    image = root @ projection @ root
    inside = onto_fantope(image + multiplier)
    multiplier += image - inside
    objective = rho * np.abs(projection).sum() - (kernel * projection).sum()
    reached = bool(abs(objective - optimum) <= gap and np.linalg.norm(image - inside) <= gap)
    iterations += 1
print(json.dumps({"seconds": time.perf_counter() - start, "iterations": iterations, "reached": reached}))
