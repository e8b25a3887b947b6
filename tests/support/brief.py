"""Settings that make each scene take a moment to simulate."""

from support.bci import SHORT_IMAGERY, SHORT_SPELLER

BRIEF = {
    "trap": ["blocks=1", "trials_per_block=2", "rest_s=1"],
    "stoplight": ["lights=2"],
    "rotation": ["angles_deg=[30]", "repeats=1"],
    "speller": [*SHORT_SPELLER, "calibration_words=['A']", "sequences=1"],
    "tracking": ["trials=2", "trial_s=2"],
    "imagery": [*SHORT_IMAGERY, "tests.most_rounds=1", "practice={trials=1, trial_s=2, retest=false}"],
    "vigilance": ["part_s=6", "practice_right=1"],
    "digit-span": ["lengths=[3]", "repeats=2"],
    "go-no-go-range": ["practice_figures=1", "round_s=[9, 9]", "hostile_shares=[0.5]"],
    "free": ["blocks=2", "trials_per_block=2", "break_s=1"],
}
