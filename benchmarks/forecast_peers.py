"""Run statsforecast's models on daily counts, in an environment of their own.

statsforecast needs an older pandas than the product's, so `forecast_with_peers` starts this file
under another interpreter, and the two exchange NumPy files.
"""

import hashlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".peers"
PYTHON = ENVIRONMENT / "bin" / "python"
REQUIREMENT = "statsforecast==2.1.1"
PEERS = ("Croston SBA", "TSB", "IMAPA", "AutoETS")


def forecast_with_peers(counts: np.ndarray, days: int, *, cached: bool) -> dict[str, np.ndarray]:
    """Each peer's forecasts (days, lanes) from `counts` (past days, lanes), and its seconds."""
    _install()
    key = hashlib.sha256(f"{REQUIREMENT} {days} {counts.shape}".encode() + counts.tobytes())
    answer = ENVIRONMENT / f"forecasts-{key.hexdigest()[:16]}.npz"
    if not (cached and answer.exists()):
        question = answer.with_suffix(".npy")
        np.save(question, counts)
        subprocess.run([PYTHON, "-P", __file__, question, str(days), answer], check=True)
        question.unlink()
    with np.load(answer) as stored:
        return dict(stored)


def _install() -> None:
    if any(ENVIRONMENT.glob("lib/*/site-packages/statsforecast")):
        return
    uv = ROOT / ".tools" / "bin" / "uv"
    subprocess.run(
        [uv, "venv", "-q", "--clear", "--python", sys.executable, ENVIRONMENT], check=True
    )
    subprocess.run([uv, "pip", "install", "-q", "--python", PYTHON, REQUIREMENT], check=True)


def _answer(question: str, days: str, answer: str) -> None:
    from statsforecast.models import IMAPA, TSB, AutoETS, CrostonSBA

    models = (CrostonSBA(), TSB(alpha_d=0.05, alpha_p=0.05), IMAPA(), AutoETS(season_length=7))
    series = np.ascontiguousarray(np.load(question).T, dtype=float)
    results = {}
    for name, model in zip(PEERS, models, strict=True):
        model.forecast(series[0], int(days))  # so that loading its code is not timed
        began = time.process_time()
        results[name] = np.column_stack([model.forecast(y, int(days))["mean"] for y in series])
        results[f"{name} seconds"] = np.array(time.process_time() - began)
    np.savez(answer, **results)


if __name__ == "__main__":
    _answer(*sys.argv[1:])
