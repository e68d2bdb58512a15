"""Every figure: its name, the experiment it needs and the function that draws it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from experiments.paper.compute.error_size import error_size
from experiments.paper.compute.estimation import contours_10, contours_200, estimates
from experiments.paper.compute.filtering import long_record, many_records, one_record
from experiments.paper.compute.short_records import short_records
from experiments.paper.compute.wrong_model import wrong_model
from experiments.paper.draw import beyond, estimation, filtering, scores


class Figure(NamedTuple):
    name: str
    experiment: Callable
    draw: Callable


FIGURES = {
    1: Figure("densities", one_record, filtering.densities),
    2: Figure("forecast", one_record, filtering.forecast),
    3: Figure("effective-sample-size", one_record, filtering.effective_sample_size),
    4: Figure("events-1-5", one_record, partial(filtering.posteriors, 1, 5)),
    5: Figure("events-16-20", one_record, partial(filtering.posteriors, 16, 20)),
    6: Figure("events-500-505", one_record, partial(filtering.posteriors, 500, 505)),
    7: Figure("events-1000-1005", one_record, partial(filtering.posteriors, 1000, 1005)),
    8: Figure("cumulative-scores", one_record, scores.cumulative),
    9: Figure("mean-scores", many_records, scores.mean_cumulative),
    10: Figure("gains", one_record, scores.gains),
    11: Figure("score-distribution", long_record, scores.distribution),
    12: Figure("log-ratio", long_record, scores.log_ratio),
    13: Figure("contours-200", contours_200, estimation.contours_of_both),
    14: Figure("contours-10", contours_10, estimation.contours_of_filter),
    15: Figure("estimates", estimates, estimation.boxes),
    16: Figure("error-size", error_size, beyond.error_size),
    17: Figure("short-records", short_records, beyond.short_records),
    18: Figure("wrong-model", wrong_model, beyond.wrong_model),
}
