"""Global gravity field models in files."""

from __future__ import annotations

import gzip
from datetime import date
from pathlib import Path

import numpy as np

from ..algorithms.harmonics.model import GravityModel
from ..algorithms.progress import UNWATCHED, Progress
from .staging import staged
from .tags import one_line


def read_model(
    path: str | Path,
    *,
    max_degree: int | None = None,
    epoch: str | date | float | None = None,
    gm: float | None = None,
    radius: float | None = None,
    progress: Progress = UNWATCHED,
) -> GravityModel:
    """Read a static model in the ICGEM format, or a table with no header."""
    raw = Path(path).read_bytes()
    text = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode("latin-1")
    head, _, body = text.rpartition("end_of_head")
    header = {w[0]: w[1] for w in map(str.split, head.splitlines()) if len(w) > 1}
    table = np.loadtxt(body.replace("gfc", "").splitlines()[bool(head) :])
    n, m = table[:, :2].T.astype(int)
    arrays = np.zeros((table.shape[1] - 2, n.max() + 1, n.max() + 1))
    arrays[:, n, m] = table[:, 2:].T
    kept = slice(None if max_degree is None else max_degree + 1)
    return GravityModel(
        header.get("modelname", Path(path).stem),
        float(header.get("earth_gravity_constant", gm or 3.986004415e14)),
        float(header.get("radius", radius or 6378136.3)),
        *arrays[:, kept, kept],
        tide_system=header.get("tide_system", "").replace("_", "-").replace("unknown", "") or None,
    )


def write_model(path: str | Path, model: GravityModel) -> None:
    """Write a model in the ICGEM format, with every digit that it has."""
    arrays = [
        a for a in (model.cosine, model.sine, model.cosine_sd, model.sine_sd) if a is not None
    ]
    header = {
        "product_type": "gravity_field",
        "modelname": "_".join(one_line(model.name).split()) or "unnamed",
        "earth_gravity_constant": f"{model.gm:.16e}",
        "radius": f"{model.radius:.16e}",
        "max_degree": model.max_degree,
        "norm": "fully_normalized",
        "tide_system": (model.tide_system or "unknown").replace("-", "_"),
        "errors": "formal" if len(arrays) > 2 else "no",
    }
    line = "gfc %4d %4d" + " %24.16e" * len(arrays) + "\n"
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write("begin_of_head\n")
        file.writelines(f"{key:<23}{value}\n" for key, value in header.items())
        file.write("end_of_head\n")
        for n in range(model.max_degree + 1):
            rows = zip(*(array[n, : n + 1].tolist() for array in arrays))
            file.writelines(line % (n, m, *row) for m, row in enumerate(rows))
