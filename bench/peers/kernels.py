"""Prints the best seconds of NumPy's Gram matrix and symmetric eigenproblem, on the rows in a file of doubles."""
import json
import sys
import timeit

import numpy as np

x = np.fromfile(sys.argv[1]).reshape(int(sys.argv[2]), -1)
gram = x @ x.T
tasks = {"gram": lambda: x @ x.T, "eigen": lambda: np.linalg.eigh(gram)}
print(json.dumps({name: min(timeit.repeat(task, number=1, repeat=7)) for name, task in tasks.items()}))
