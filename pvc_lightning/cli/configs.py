"""``pvc configs``."""

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.runs.configs import describe_config, find_config, shipped_configs


def main(argv: list[str]) -> int:
    """List the shipped configs, or print one."""
    parser = CommandParser("configs")
    parser.add_argument("name", nargs="?", help="print this config instead")
    kinds = parser.add_mutually_exclusive_group()
    for kind in ("overlays", "sweeps"):
        kinds.add_argument(
            f"--{kind}", dest="kind", action="store_const", const=kind, help=f"list the {kind} instead"
        )
    arguments = parser.parse_args(argv)
    if arguments.name:
        print(find_config(arguments.name).read_text(encoding="utf-8"), end="")
        return 0
    listed = {name: path for name, path in shipped_configs().items() if _kind(name) == arguments.kind}
    width = max(map(len, listed), default=0)
    for name, path in listed.items():
        print(f"{name:<{width}}  {describe_config(path)}")
    return 0


def _kind(name: str) -> str | None:
    folder = name.partition("/")[0]
    return folder if folder in ("overlays", "sweeps") else None
