"""Finding an ONNX model by what a user calls it: a file, a folder, or a name on Hugging Face."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ocsort_ros.errors import ConfigError, import_extra
from ocsort_ros.vision.onnx_session import one_line

logger = logging.getLogger(__name__)

CONFIGURATIONS = ("config.json", "preprocessor_config.json")

_HUB_NAME = re.compile(
    r"(?P<repository>\w[\w.-]*/\w[\w.-]*)(@(?P<revision>[^:]+))?(:(?P<file>.+\.onnx))?"
)
# How ONNX's protobuf says where a tensor is kept: a key, then the length of a name, and the name.
_LOCATION = re.compile(rb"\n\x08location\x12([\x01-\x7f])")
_USUAL_PLACES = ("model.onnx", "onnx/model.onnx")
_WEIGHTS = (".onnx", ".pt", ".pth", ".engine", ".safetensors")  # a name with one is a file's
_MAX_LISTED = 6


def find_model(name: str, role: str) -> Path:
    """Return a model's file. One from Hugging Face is downloaded once, and then needs no network.

    Args:
        name: A file, a folder, or OWNER/REPOSITORY[@REVISION][:FILE.onnx].
        role: What an error calls the model.

    Raises:
        InputError: There is no such model, or there are several.
    """
    path, subject = Path(name).expanduser(), f"{role} {name}"
    if path.is_file():
        return path
    if path.is_dir():
        return path / _choose(_files_in(path), subject, "give the file itself")
    hub = _HUB_NAME.fullmatch(name)
    # A mistyped path must not be sent to a server.
    if not hub or hub["repository"].endswith(_WEIGHTS) or Path(path.parts[0]).is_dir():
        raise ConfigError(f"{subject} is not a file")
    return _from_hub(hub["repository"], hub["revision"], hub["file"], subject)


def configuration_file(model: Path, name: str) -> Path | None:
    """Return one of CONFIGURATIONS: beside the model, or above its `onnx` folder."""
    folders = [model.parent, *[model.parent.parent] * (model.parent.name == "onnx")]
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def weights_files(model: Path) -> list[Path]:
    """Return the files outside a model in which it keeps weights, such as `model.onnx.data`."""
    data = model.read_bytes()
    names = {data[at.end() : at.end() + ord(at[1])] for at in _LOCATION.finditer(data)}
    return sorted(model.parent / os.fsdecode(name) for name in names)


def _files_in(folder: Path) -> list[str]:
    found = [*folder.glob("*.onnx"), *folder.glob("onnx/*.onnx")]
    return sorted(file.relative_to(folder).as_posix() for file in found)


def _choose(files: Sequence[str], subject: str, remedy: str) -> str:
    models = [file for file in files if file.endswith(".onnx")]
    if not models:
        raise ConfigError(f"{subject} holds no ONNX file: export one (see docs/models.md)")
    usual = [file for file in _USUAL_PLACES if file in models]
    if not usual and len(models) > 1:
        listed = ", ".join(models[:_MAX_LISTED])
        raise ConfigError(f"{subject} holds {len(models)} ONNX files ({listed}): {remedy}")
    return (usual or models)[0]


def _from_hub(repository: str, revision: str | None, file: str | None, subject: str) -> Path:
    hub = import_extra("huggingface_hub", "detector")
    # The client would ask the server first, and a robot without a network would wait for that.
    for wanted in [file] if file else _USUAL_PLACES:
        with suppress(ValueError):  # a name that the client refuses is reported below
            cached = hub.try_to_load_from_cache(repository, wanted, revision=revision)
            if isinstance(cached, str) and _is_complete(Path(cached)):
                return Path(cached)
    try:
        files = hub.list_repo_files(repository, revision=revision)
        file = file or _choose(files, subject, f"name one, as in {repository}:FILE.onnx")
        logger.info("fetching %s from %s on Hugging Face", file, repository)
        model = Path(hub.hf_hub_download(repository, file, revision=revision))
        needed = {*CONFIGURATIONS, *(each.name for each in weights_files(model))}
        for other in files:
            if PurePosixPath(other).name in needed:
                hub.hf_hub_download(repository, other, revision=revision)
        return model
    except ConfigError:
        raise
    except Exception as error:  # those of the client and of its HTTP library share no other base
        with suppress(OSError, ValueError):  # one with an unusual name may have been fetched before
            folder = hub.snapshot_download(repository, revision=revision, local_files_only=True)
            fetched = [Path(folder, each) for each in _files_in(Path(folder))]
            if not file and len(fetched) == 1 and _is_complete(fetched[0]):
                return fetched[0]
        raise ConfigError(
            f"{subject} is not a file, and cannot be fetched from Hugging Face into "
            f"{hub.constants.HF_HUB_CACHE}: {one_line(error)}"
        ) from error


def _is_complete(model: Path) -> bool:
    """Tell whether a model has its weights, and its configuration if it is one of transformers'."""
    is_configured = all(configuration_file(model, name) for name in CONFIGURATIONS)
    if not is_configured and b"pred_boxes" in model.read_bytes():
        return False
    return all(file.exists() for file in weights_files(model))
