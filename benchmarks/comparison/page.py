"""Write docs/results.md and the plots from the kept results. It needs no database and no torch."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from benchmarks.comparison.headline import HEADLINES
from benchmarks.comparison.kept import HERE, RUNS, Kept
from benchmarks.comparison.pairs import PAIRS
from benchmarks.comparison.plot import plot_headlines, plot_pairs
from pvc_lightning.io.atomic import write_text
from pvc_lightning.report.wording import UNDEFINED, number
from pvc_lightning.scoring.bootstrap import Estimate

PAGE = HERE.parents[1] / "docs" / "results.md"
HEADLINE_PLOT = PAGE.with_name("headline.png")
PAIRS_PLOT = PAGE.with_name("ideas.png")


def percent(value, digits=1):
    """A ratio, or an estimate without its interval, as a percentage."""
    value = value.value if isinstance(value, Estimate) else value
    return UNDEFINED if value is None else f"{100 * value:.{digits}f}"


def with_interval(estimate, digits=1):
    """An estimate as a percentage, with its interval if it has one."""
    ends = "–".join(percent(end, digits) for end in estimate.interval or ())
    return percent(estimate, digits) + f" ({ends})" * bool(ends)


def signed(difference, digits=1):
    """A difference in percentage points, with its interval."""
    value, low, high = (f"{100 * each:+z.{digits}f}" for each in (difference.value, *difference.interval))
    return f"{value} ({low} to {high})".replace("-", "−")


def read_outcomes():
    """Each class of each pair."""
    return [outcome for pair in PAIRS for outcome in pair.read_outcomes()]


def read_table(folder):
    """The runs of one of the tables under one protocol."""
    return [Kept.read(name) for name in RUNS if name.startswith(f"{folder}/")]


def render_page():
    """The text of the page."""
    environment = Environment(
        loader=FileSystemLoader(HERE), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters.update(percent=percent, with_interval=with_interval, signed=signed, number=number)
    return environment.get_template("page.md.jinja").render(
        run=Kept.read,
        headlines=HEADLINES,
        outcomes=read_outcomes(),
        classifiers=read_table("classifiers"),
        detectors=read_table("detectors"),
    )


def main():
    """Write the three files."""
    write_text(PAGE, render_page())
    plot_headlines(HEADLINE_PLOT, HEADLINES)
    plot_pairs(PAIRS_PLOT, read_outcomes())
    print(f"Wrote {PAGE}, {HEADLINE_PLOT.name} and {PAIRS_PLOT.name}")


if __name__ == "__main__":
    main()
