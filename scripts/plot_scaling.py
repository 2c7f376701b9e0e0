"""Draws docs/images/scaling.png from the scaling benchmark's curve.

cargo bench --bench scaling curve | python scripts/plot_scaling.py
"""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure

OUTPUT = Path(__file__).resolve().parent.parent / "docs" / "images" / "scaling.png"
STYLES = {"bigm": ("#b3541e", "^"), "none": ("#6b7280", "s"), "auto": ("#1d4ed8", "o")}


def main() -> None:
    rows = list(csv.DictReader(sys.stdin))
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for relaxation, (colour, marker) in STYLES.items():
        own = [row for row in rows if row["relaxation"] == relaxation]
        atoms = [int(row["atoms"]) for row in own]
        seconds = [float(row["seconds"]) for row in own]
        axes.plot(atoms, seconds, color=colour, marker=marker, label=relaxation)
    axes.set(yscale="log", xlabel="Heavy atoms", ylabel="Seconds to the proof")
    axes.set_title("gcn_1x16 maximised, any rings, two threads")
    axes.grid(alpha=0.3)
    axes.legend(title="--relaxation")
    figure.savefig(OUTPUT, dpi=120)


if __name__ == "__main__":
    main()
