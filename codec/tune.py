import os

V = {k: float(v) for k, v in (p.split("=") for p in os.environ.get("TUNE", "").split(",") if p)}


def T(name: str, default: float) -> float:
    return V.get(name, default)
