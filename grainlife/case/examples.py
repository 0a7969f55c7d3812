"""The commented example cases, and starting a study from one."""

import tomllib
from importlib import resources
from os import PathLike
from pathlib import Path

from grainlife.errors import InputError, suggest

DEFAULT_EXAMPLE = "tube"


def example_names() -> list[str]:
    files = resources.files("grainlife.cases").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def init(folder: str | PathLike[str], example: str = DEFAULT_EXAMPLE) -> Path:
    """Write an example as `case.toml` in `folder`, with the tables that it reads, and return its path.

    No file is ever overwritten.
    """
    if example not in example_names():
        raise InputError(f'There is no example "{example}". {suggest(example, example_names())}')
    shelf, case = resources.files("grainlife.cases"), Path(folder, "case.toml")
    contents = {case: (shelf / f"{example}.toml").read_bytes()}
    for load in tomllib.loads(contents[case].decode()).get("loads", {}).values():
        for table in (history["file"] for history in load.values() if isinstance(history, dict)):
            contents[case.with_name(table)] = (shelf / table).read_bytes()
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
