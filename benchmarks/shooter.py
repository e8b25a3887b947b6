"""The simulated shooter beside the published figures: 20 people, 3 days, 480 trials a day.

python benchmarks/shooter.py [SEED]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd


def study(seed):
    with tempfile.TemporaryDirectory() as folder:
        cohort = ["--participants", "20", "--sessions", "3", "--seed", seed, "--no-eeg", "--jobs", "2"]
        for arguments in (["simulate", "trap", *cohort], ["analyze", folder]):
            command = [sys.executable, "-P", "-m", "mobirig.cli", *arguments, "--out", folder]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return pd.read_csv(Path(folder) / "trials.csv")


def percentages(shares):
    return ", ".join(f"{share:.1%}" for share in shares)


def spread(values):
    return f"{values.mean():.3f} ± {values.std():.2f}"


def main(seed):
    trials = study(seed)
    shots = trials[trials["outcome"] != "no_shot"].assign(hit=trials["outcome"] == "hit")
    people = shots.groupby("participant")[["hit", "peak_speed_deg_s"]].mean()
    ranked, speeds = people["hit"].sort_values(), people["peak_speed_deg_s"]
    high_left = shots.query("azimuth_deg < 0 and elevation_deg > 20")
    rare = (trials["response_time_s"] < 1).mean(), (trials["outcome"] == "no_shot").mean()
    rows = [
        (
            "Hit rate on days 1, 2, 3",
            "59.1%, 69.6%, 72.2%",
            percentages(shots.groupby("session")["hit"].mean()),
        ),
        ("Fifth best, fifth worst person", "over 75%, under 60%", percentages(ranked.iloc[[-5, 4]])),
        (
            "Hit rate: centre, side",
            "centre higher",
            percentages(shots.groupby(shots["azimuth_deg"] != 0)["hit"].mean()),
        ),
        ("Hit rate: low, high", "high higher", percentages(shots.groupby("elevation_deg")["hit"].mean())),
        ("Gun reaction (s)", "0.206 ± 0.04", spread(shots["reaction_time_s"])),
        ("Head reaction (s)", "0.287 ± 0.12", spread(shots["head_reaction_time_s"])),
        (
            "Peak speed (°/s), and its range",
            "53.7, 36 to 67",
            f"{speeds.mean():.1f}, {speeds.min():.0f} to {speeds.max():.0f}",
        ),
        ("Ballistic end, high left (s)", "0.95 ± 0.19", spread(high_left["ballistic_end_s"])),
        ("Shots before 1 s, no shot", "3.1%, 1.7%", percentages(rare)),
    ]
    print("| Measure | Published | Simulated |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "1")
