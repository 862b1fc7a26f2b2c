"""Where the files that come with the package are."""

from functools import cache
from pathlib import Path


def shipped(relative_path: str | Path) -> Path:
    """Return the path of a file or folder under config/, examples/, launch/ or resource/.

    It is the same call in a checkout, a pip installation and a colcon workspace. The path need not exist.
    """
    return _share_folder() / relative_path


@cache
def _share_folder() -> Path:
    parents = Path(__file__).resolve().parents
    checkout = parents[2]
    for folder in (checkout, *(prefix / "share" / "sos_robotics" for prefix in parents[2:])):
        if (folder / "package.xml").is_file():
            return folder
    return checkout
