"""Reads a CSV file with pandas, and prints the top eigenvalue of statsmodels' SIR on ten slices of y."""
import sys

import pandas as pd
from statsmodels.regression.dimred import SlicedInverseReg

table = pd.read_csv(sys.argv[1])
response = table.pop("y")
print(SlicedInverseReg(response, table).fit(slice_n=len(response) // 10).eigs[0])
