"""Each part's rows as a Markdown table."""

import math

NAMES = {"pattern": "Pattern search", "lbfgs": "L-BFGS", "adam": "Adam"}


def _case(row):
    return {
        "Filter": row["filter"].upper(),
        "Events": f"{row['events']:,}",
        "Parameters": row["parameters"],
        "Method": NAMES[row["method"]],
    }


def _fits(rows):
    for row in rows:
        yield _case(row) | {
            "Replicas": row["replicas"],
            "Median distance": f"{row['median']:.3f}",
            "Largest": f"{row['largest']:.3f}",
            "Within 0.1": f"{row['within']:.1%}",
            "Evaluations": f"{row['evaluations']:.0f}",
            "At a bound": row["boundary"],
            "Failed": row["failed"],
        }


def _times(rows):
    for row in rows:
        yield _case(row) | {
            "Time a fit (ms)": f"{row['milliseconds']:,.1f}",
            "Over pattern search": f"{row['ratio']:.2f}",
        }


def _gradients(rows):
    for row in rows:
        cells = {
            "Filter": row["filter"].upper(),
            "Events": f"{row['events']:,}",
            "N": f"{row['particles']:,}",
            "Seeds": f"{row['seeds']:,}",
            "Exact score": ", ".join(f"{one:.1f}" for one in row["score"]),
            "Estimator": f"`{row['estimator']}`",
        }
        for i, name in enumerate("μσ"):
            cells[f"Bias, {name}"] = f"{row['bias'][i]:.2f} ± {row['bias_error'][i]:.2f}"
            cells[f"Sd, {name}"] = f"{row['sd'][i]:.3g}"
        yield cells


def _coverage(rows):
    for name in dict.fromkeys(row["parameter"] for row in rows):
        counts = {
            key: sum(row[key] for row in rows if row["parameter"] == name)
            for key in ("covered", "below", "above", "failed")
        }
        total = sum(counts.values())
        share = counts["covered"] / total
        yield {
            "Parameter": f"`{name}`",
            "Replicas": f"{total:,}",
            "Coverage": f"{share:.1%} ± {math.sqrt(share * (1 - share) / total):.1%}",
            "Below the truth": counts["below"],
            "Above it": counts["above"],
            "Failed": counts["failed"],
        }


def markdown(part, rows):
    layout = {"fits": _fits, "times": _times, "gradients": _gradients, "coverage": _coverage}[part]
    cells = list(layout(rows))
    lines = [cells[0], ["---"] * len(cells[0]), *(row.values() for row in cells)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
