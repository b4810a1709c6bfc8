"""Write docs/results.md and its plot from the kept results. It needs no database and no torch."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from benchmarks.comparison.kept import HERE, Kept
from benchmarks.comparison.plot import plot_accuracy_against_cost
from pvc_lightning.io.atomic import write_text
from pvc_lightning.report.wording import UNDEFINED, number
from pvc_lightning.scoring.bootstrap import Estimate

PAGE = HERE.parents[1] / "docs" / "results.md"
PLOT = PAGE.with_name("accuracy-and-cost.png")
CLASSIFIERS = {
    "DenseNet-SPP": "densenet_spp",
    "Plain CNN": "plain_cnn",
    "VGG": "vgg",
    "Feature CNN": "feature_cnn",
    "CardioIncNet": "cardio_inc_net",
    "Bi-LSTM": "bi_lstm",
    "ResNet": "resnet",
    "TemplateNet": "template_net",
}
DETECTORS = {
    "U-Net + CardioIncNet": "unet_cardio_inc_net",
    "Inception U-Net + CardioIncNet": "inception_unet_cardio_inc_net",
    "Gaussian": "gaussian",
    "MIL, max": "mil_max",
    "MIL, attention": "mil_attention",
    "DenseUNet": "dense_unet",
    "QRSFinder + TemplateNet": "ours_on_ds1",
    "Shipped detector": "shipped",
}


def percent(value, digits=1):
    """A ratio, or an estimate without its interval, as a percentage."""
    value = value.value if isinstance(value, Estimate) else value
    return UNDEFINED if value is None else f"{100 * value:.{digits}f}"


def with_interval(estimate, digits=1):
    """An estimate as a percentage, with its interval if it has one."""
    ends = "–".join(percent(end, digits) for end in estimate.interval or ())
    return percent(estimate, digits) + f" ({ends})" * bool(ends)


def read_table(folder, names):
    """The runs of one of the tables under one protocol, by their labels."""
    return {label: Kept.read(f"{folder}/{name}") for label, name in names.items()}


def render_page():
    """The text of the page."""
    environment = Environment(
        loader=FileSystemLoader(HERE), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters.update(percent=percent, with_interval=with_interval, number=number)
    return environment.get_template("page.md.jinja").render(
        run=Kept.read,
        classifiers=read_table("classifiers", CLASSIFIERS),
        detectors=read_table("detectors", DETECTORS),
    )


def main():
    """Write both files."""
    write_text(PAGE, render_page())
    panels = {
        "Classifiers of reference beats": read_table("classifiers", CLASSIFIERS),
        "Detectors, from the raw signal": read_table("detectors", DETECTORS),
    }
    plot_accuracy_against_cost(PLOT, panels)
    print(f"Wrote {PAGE} and {PLOT.name}")


if __name__ == "__main__":
    main()
