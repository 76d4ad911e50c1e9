"""Estimates an expected supremum on a Dask cluster of two workers on this machine."""

from distributed import Client, LocalCluster

import levymc

PROBLEM = {
    "model": {"type": "cgmy", "c": 0.05, "g": 1, "m": 1, "y": 1.5},
    "functional": {"type": "supremum"},
}
RUN = {"rmse": 1e-4, "method": "coupled", "seed": 1}

if __name__ == "__main__":
    local = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, Client(local) as client:
        result = levymc.estimate(PROBLEM, executor=client.get_executor(), **RUN)
    print(result)
    print("The same as on threads:", result.estimate == levymc.estimate(PROBLEM, **RUN).estimate)
