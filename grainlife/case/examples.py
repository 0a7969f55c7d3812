"""The commented example cases, and starting a study from one."""

import re
from importlib import resources
from os import PathLike
from pathlib import Path

from grainlife.errors import InputError, suggest

DEFAULT_EXAMPLE = "tube"
# The way from the examples to their meshes.
MESHES = "../meshes/"


def example_names() -> list[str]:
    files = resources.files("grainlife.cases").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def init(folder: str | PathLike[str], example: str = DEFAULT_EXAMPLE) -> Path:
    """Write an example as `case.toml` in `folder`, with the files that it reads, and return its path.

    No file is ever overwritten.
    """
    if example not in example_names():
        raise InputError(f'There is no example "{example}". {suggest(example, example_names())}')
    shelf, case = resources.files("grainlife.cases"), Path(folder, "case.toml")
    text = (shelf / f"{example}.toml").read_text(encoding="utf-8")
    contents = {case: text.replace(f'"{MESHES}', '"').encode()}
    for name in re.findall(r'^[^#\n]*\bfile = "([^"]+)"', text, re.MULTILINE):
        home = resources.files("grainlife.meshes") if name.startswith(MESHES) else shelf
        contents[case.with_name(Path(name).name)] = (home / Path(name).name).read_bytes()
    written = []
    try:
        case.parent.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(
            f"{error.filename or folder} cannot be created: {error.strerror}. Choose another folder."
        ) from None
    return case
