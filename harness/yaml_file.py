"""Read the YAML files that describe studies and estimators, as Hydra reads its own."""

import io
from pathlib import Path
from typing import Any, cast

from harness.errors import InputError

SUFFIXES = (".yaml", ".yml")


def read_mapping(path: Path, *, resolve: bool = True) -> dict[str, Any]:
    """The ``key: value`` lines of a file, with each ``${...}`` filled in if ``resolve``."""
    # They are slow to import, and most runs of identify read no YAML.
    import yaml
    from omegaconf import DictConfig, OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        text = path.read_text(encoding="utf-8-sig")
        is_mapping = isinstance(yaml.compose(text, yaml.SafeLoader), yaml.MappingNode)
        content = OmegaConf.load(io.StringIO(text)) if is_mapping else None
        if resolve and "${" in text:
            from hydra.core.utils import setup_globals  # slow to import

            setup_globals()  # ${now:...}
        values = isinstance(content, DictConfig) and OmegaConf.to_container(
            content, resolve=resolve
        )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}. Correct the YAML there.") from None
    except OmegaConfBaseException as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"{path}, {error.full_key}: {problem}. Correct that value.") from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{path} is not readable YAML. Save it as UTF-8 text.") from None
    if not values:
        raise InputError(f"{path} holds no settings. Write them as lines of 'key: value'.")
    return {str(key): value for key, value in cast(dict[Any, Any], values).items()}
