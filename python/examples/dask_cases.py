"""Solves a dispersion of putts on a Dask cluster.

    python dask_cases.py tcp://SCHEDULER:8786 putts.csv

Each worker needs only the wheel. The model travels to it whole, with its tables and data.
"""

import sys

import numpy as np
import pandas as pd
from distributed import Client

import ocpsolve


def dispersion(count: int = 400) -> pd.DataFrame:
    random = np.random.default_rng(1)
    return pd.DataFrame({"mu": random.normal(0.07, 0.005, count), "yhole": random.normal(0, 0.5, count)})


def solve_batch(cases: pd.DataFrame, model: ocpsolve.Model) -> pd.DataFrame:
    return model.sweep(cases).frame().set_index(cases.index)


def sweep(client: Client, model: ocpsolve.Model, cases: pd.DataFrame, size: int = 50) -> pd.DataFrame:
    """Maps batches over the cluster. They are cut from sorted cases, so that each case has near ones to start from."""
    ordered = cases.sort_values(list(cases.columns))
    batches = [ordered.iloc[first : first + size] for first in range(0, len(ordered), size)]
    return pd.concat(client.gather(client.map(solve_batch, batches, model=model))).loc[cases.index]


if __name__ == "__main__":
    address, output = sys.argv[1:]
    with Client(address) as client:
        results = sweep(client, ocpsolve.load("golf-bowl"), dispersion())
    results.to_csv(output, index=False)
    print(results["objective"].describe())
