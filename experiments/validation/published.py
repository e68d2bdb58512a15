"""Figures that others have published, beside ours."""

import math
from pathlib import Path

from jaxsmc import Record, hazard
from jaxsmc.formats import read

_LOGNORMAL = 1000 * math.exp(0.23**2 / 2), math.sqrt(math.expm1(0.23**2))
# Japan's Earthquake Research Committee: law, mean, CV, quiet years, and percent by horizon.
JAPAN = [
    ("bpt", 90.1, 0.2, 54, {10: 4.6, 20: 18.1, 30: 39.6, 40: 62.0, 50: 79.3}),
    ("lognormal", *_LOGNORMAL, 1200, {30: 14.0, 100: 40.7, 300: 81.8}),
]
# UCERF3's mean intervals, from its own versions of the dates.
UCERF3 = {
    "Wrightwood": ("106 (76 to 148)", None, {}),
    "Pallett Creek": ("149.3", "long/PC_Scharer2011_ages.csv", {}),
    "Coachella": (
        "178.5",
        "oxcal/SanAndreasCoachella_Philibosian_2011.csv",
        {"events": [f"Coa-{k}" for k in range(7, 0, -1)]},
    ),
}


def run(folder: Path | None):
    """Only Wrightwood ships with the package; the other sites need the folder of records."""
    japan = [["Law", "Quiet years", "Horizon", "Committee", "jaxsmc"]]
    for law, mean, cv, quiet, percents in JAPAN:
        record = Record.from_times([-mean, 0], now=quiet)
        result = hazard.forecast(record, laws=[law], mean=mean, cv=cv, horizons=list(percents))
        for (horizon, percent), chance in zip(percents.items(), result.chance.value, strict=True):
            japan.append([law, quiet, horizon, f"{percent}%", f"{chance:.2%}"])

    ucerf = [["Site", "UCERF3", "Lognormal fit", "Lognormal posterior", "All laws"]]
    for site, (theirs, file, options) in UCERF3.items():
        if file is None or folder is not None:
            source = "wrightwood" if file is None else folder / file
            result = hazard.forecast(read(source, now=2026, **options).record)
            posteriors = result.posteriors["lognormal"].mean, result.mean_interval
            ranges = [f"{p[2]:.0f} ({p[0]:.0f} to {p[-1]:.0f})" for p in posteriors]
            ucerf.append([site, theirs, f"{result.fits['lognormal'].mean:.1f}", *ranges])
    return [japan, ucerf]
