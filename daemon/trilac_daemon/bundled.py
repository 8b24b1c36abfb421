"""Files that come with Trilac."""

from pathlib import Path


def examples_dir() -> Path:
    """The example surveys. A wheel carries them inside the package; a checkout has them in config/."""
    package = Path(__file__).resolve().parent
    installed = package / "examples"
    return installed if installed.is_dir() else package.parents[1] / "config"
