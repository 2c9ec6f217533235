"""The step of the package build that supplies the model data."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ModelDataHook(BuildHookInterface):
    """Fills assets/model_data/ before a wheel, ordinary or editable, is put together."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Run model_data.py, whose own message explains a failure."""
        script = Path(self.root, "scripts", "model_data.py")
        if status := subprocess.run([sys.executable, script], check=False).returncode:
            sys.exit(status)
        build_data["artifacts"] += ["/assets/model_data/*", "!/assets/model_data/.*"]
