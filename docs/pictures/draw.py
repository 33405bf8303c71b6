"""Redraws the manual's pictures: python docs/pictures/draw.py"""

import subprocess
import sys
from pathlib import Path

import statsmodels.api as sm

import boundcalc as bc

PICTURES = {
    "decision.png": "compare --p 3 --delta 1e-6 --size 8x4 --plot",
    "samples.png": "map samples --eps 0.01 --delta 1e-6 --size 3.3x2.6 --no-title --no-caption -o",
}

if __name__ == "__main__":
    for name, line in PICTURES.items():
        command = [sys.executable, "-m", "boundcalc", *line.split(), Path(__file__).with_name(name)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    visits = sm.datasets.randhie.load_pandas().data
    figure = bc.forecast(visits, y="mdvis", N=20_000, lam=10).plot().figure
    figure.savefig(Path(__file__).with_name("forecast.png"), dpi=130)
