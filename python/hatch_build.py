"""Builds the command into the wheel. GOOS and GOARCH choose another platform."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The program is linked statically, so it needs no C library. Go itself sets the oldest macOS.
PLATFORMS = {
    "linux/amd64": "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class BuildCommand(BuildHookInterface):  # type: ignore[type-arg]  # generic only in some releases
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if shutil.which("go") is None:
            raise RuntimeError("building the wheel needs Go on the path")
        repository = Path(self.root).parent
        system, machine = subprocess.check_output(["go", "env", "GOOS", "GOARCH"], text=True).split()
        platform = PLATFORMS.get(f"{system}/{machine}")
        if platform is None:
            raise RuntimeError(f"there is no wheel for {system}/{machine}, only for {', '.join(PLATFORMS)}")
        name = "ocpsolve.exe" if system == "windows" else "ocpsolve"
        self.scratch = tempfile.TemporaryDirectory()
        program = str(Path(self.scratch.name, name))
        subprocess.run(
            ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", program, "./cmd/ocpsolve"],
            cwd=repository,
            env={**os.environ, "CGO_ENABLED": "0"},
            check=True,
        )
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform}"
        build_data["force_include"][program] = f"ocpsolve/bin/{name}"
        build_data["extra_metadata"][str(repository / "LICENSE")] = "LICENSE"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
