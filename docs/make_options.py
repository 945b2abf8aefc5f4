"""Write options.md from the declarations of the options. Run it after changing one; a test holds the two together."""

from pathlib import Path

from nfff_core.methods import METHODS
from nfff_core.run.options import all_options, always_heeded

INTRODUCTION = """# Options

Every option of `nfff transform` may be left out. Python's keywords have the same names with underscores, except `terms`
for `--term`. Bare numbers are metres, hertz and degrees; on the command line and in the dashboard `2.4GHz` and `120mm`
work too. An option that has no effect on the method in use draws a warning. [Files](formats.md) has the options for
reading, and [Performance](performance.md) those for cores and clusters.
"""


def page():
    lines, topic = [INTRODUCTION], None
    for option in all_options():
        if option.topic != topic:
            topic = option.topic
            lines += [
                *([""] if lines[1:] else []),
                f"## {topic}\n",
                "| Option | Default | Meaning | Methods |",
                "|---|---|---|---|",
            ]
        users = [name for name, method in METHODS.items() if option in method.options]
        methods = "all" if option in always_heeded() else ", ".join(users)
        typed = f"{option.flag} {option.kind.placeholder}".replace("|", "\\|")
        lines.append(f"| `{typed}` | {option.default_text} | {option.about} | {methods} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("options.md").write_text(page(), "utf-8")
