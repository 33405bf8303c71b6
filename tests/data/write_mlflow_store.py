"""Writes logs/mlflow.db.gz through MLflow's own client, with made-up values.

It needs mlflow-skinny, sqlalchemy and alembic, which the tests do not. Last run with MLflow 3.18.2.
"""

import gzip
import math
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

from mlflow import MlflowClient

RUNS = [  # a name, and its steps and norms in the order logged
    ("baseline", enumerate([0.5, 3.0, math.nan, 96.0, math.inf, 0.0625], 1)),
    ("resumed", [(1, 1.0), (2, 2.0), (3, 3.0), (3, 3.0), (4, 4.0), (3, 3.5), (4, 4.5), (5, 5.0)]),
    ("no steps", [(None, 3.0), (None, 1.0), (None, 1.0), (None, 2.0)]),
    ("twin", [(1, 7.0)]),
    ("twin", [(1, 8.0)]),
    ("deleted", [(1, 1000.0)]),
]
TARGET = Path(__file__).resolve().parent / "logs" / "mlflow.db.gz"

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    client = MlflowClient("sqlite:///mlflow.db")
    experiment = client.create_experiment("norms", artifact_location="file:///artifacts")
    for name, norms in RUNS:
        run = client.create_run(experiment, run_name=name).info.run_id
        for tick, (step, norm) in enumerate(norms):
            for key, value in (("train/grad_norm", norm), ("train/loss", 9.0 - tick)):
                client.log_metric(run, key, value, timestamp=1_900_000_000_000 + tick, step=step)
        if name == "deleted":
            client.delete_run(run)
    with closing(sqlite3.connect("mlflow.db", isolation_level=None)) as database:
        # the default experiment holds the path of this folder
        database.execute("UPDATE experiments SET artifact_location = 'file:///artifacts'")
        database.execute("VACUUM")
    TARGET.write_bytes(gzip.compress(Path("mlflow.db").read_bytes(), mtime=0))
