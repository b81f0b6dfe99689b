"""Write config/tracker.yaml and docs/parameters.md from the parameters' definitions."""

import json
import textwrap
from itertools import groupby
from pathlib import Path

from ocsort_ros.parameter_spec import Spec
from ocsort_ros.settings import SPECS, Settings
from ocsort_ros.tracking.config import PRESETS

ROOT = Path(__file__).resolve().parents[1]
VALUES = {preset: Settings.build({"preset": preset}).values() for preset in PRESETS}

YAML_HEAD = """\
# Every parameter, at its default. Copy this file, edit it, and pass it as params_file:=FILE.
# A value that depends on the preset is commented out, as setting it would override every preset.
/**:
  ros__parameters:"""

PAGE_HEAD = """\
# Parameters

The same dotted names serve as ROS parameters, in a parameter file, and for `--set NAME=VALUE`.
The library's `TrackerConfig` takes the `tracker` names without their prefix.

A preset supplies the defaults. A parameter file overrides them, and a launch argument or `--set`
overrides the file. An unknown name or a value out of range is refused, with the nearest name or
the range. [config/tracker.yaml](../config/tracker.yaml) is a file to copy.

| Preset | What it is |
|---|---|
| `robot` | The default: OC-SORT for any frame rate, with classes and camera motion |
| `ocsort` | OC-SORT as published |
| `deep_ocsort` | Deep OC-SORT: `ocsort` with camera motion and appearance |
| `sort` | `ocsort` without ORU, OCM and OCR |

A running node takes new values from `ros2 param set`, except those marked †, which change only
while it is unconfigured. Another preset's value is given where it differs from the default."""


def differences(spec: Spec) -> str:
    """Name the presets that change a parameter, with their values."""
    presets: dict[str, list[str]] = {}
    for preset, values in VALUES.items():
        if values[spec.name] != spec.default and spec.name != "preset":
            presets.setdefault(json.dumps(values[spec.name]).strip('"'), []).append(preset)
    return "; ".join(f"{', '.join(names)}: {value}" for value, names in presets.items())


def groups() -> list[tuple[str, list[Spec]]]:
    """Return the parameters by the first part of their names."""
    found = groupby(SPECS.values(), lambda spec: spec.name.rpartition(".")[0])
    return [(group, list(specs)) for group, specs in found]


def parameter_file() -> str:
    """Return the text of config/tracker.yaml."""
    lines = [YAML_HEAD]
    for group, specs in groups():
        lines += ["", f"    {group}:"] if group else []
        indent = " " * (6 if group else 4)
        for spec in specs:
            others = differences(spec)
            text = f"{spec.help} Takes {spec.accepts}." + f" Presets: {others}." * bool(others)
            lines += [f"{indent}# {line}" for line in textwrap.wrap(text, 92)]
            name = spec.name.rpartition(".")[2]
            lines.append(f"{indent}{'# ' * bool(others)}{name}: {json.dumps(spec.default)}")
    return "\n".join(lines) + "\n"


def parameter_page() -> str:
    """Return the text of docs/parameters.md."""
    lines = [PAGE_HEAD]
    for group, specs in groups():
        lines += ["", f"## {group or 'General'}", ""]
        lines += ["| Name | Default | Takes | Meaning |", "|---|---|---|---|"]
        for spec in specs:
            default = f"`{json.dumps(spec.default)}`"
            default += f" ({differences(spec)})" if differences(spec) else ""
            name = f"`{spec.name}`" + " †" * (not spec.live)
            lines.append(f"| {name} | {default} | {spec.accepts} | {spec.help} |")
    return "\n".join(lines) + "\n"


FILES = {"config/tracker.yaml": parameter_file, "docs/parameters.md": parameter_page}

if __name__ == "__main__":
    for path, text in FILES.items():
        (ROOT / path).write_text(text(), "utf-8")
