"""Finds the three upper folders in a checkout without symlinks, where Git has written each link as a text file."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).parent
_LINKED = ("agents", "baselines", "experiments")


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, part = name.partition(".")
        if package == "uavgym" and part in _unlinked():
            return PathFinder.find_spec(name, [str(_PACKAGE.parent)])
        return None


def follow_links() -> None:
    """Let `import` go where the links would lead. With real links, or in an installed package, this does nothing."""
    if _unlinked():
        sys.meta_path.insert(0, _Finder)


def source_files() -> list[Path]:
    """Every module of the package, also those behind the links."""
    folders = [part for part in _PACKAGE.iterdir() if part.is_dir()]  # `rglob` would not enter a link
    folders += [_PACKAGE.parent / name for name in _unlinked()]

    files = sorted(_PACKAGE.glob("*.py"))
    for folder in sorted(folders, key=lambda folder: folder.name):
        files += sorted(folder.rglob("*.py"))
    return files


def _unlinked() -> list[str]:
    return [name for name in _LINKED if not (_PACKAGE / name).is_dir()]
