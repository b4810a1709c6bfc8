"""The templates of the report and of the cohort's page, which share a style and the wording of figures."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from pvc_lightning.report import events, shapes, strips, traces, trends, wording


@cache
def load_templates() -> Environment:
    """The environment, which escapes all text. It compiles each template once for all of a study's reports."""
    environment = Environment(
        loader=PackageLoader("pvc_lightning.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "percent", "duration", "elapsed", "counted"):
        environment.filters[name] = getattr(wording, name)
    environment.globals.update(
        events=events, shapes=shapes, strips=strips, traces=traces, trends=trends, wording=wording
    )
    return environment
