"""What pyproject.toml cannot say: the cffi modules, the abi3 tag, and csrc/ inside the wheel."""

from pathlib import Path

from setuptools import find_namespace_packages, setup

C_FOLDERS = sorted({path.parent for path in Path("csrc").rglob("*") if path.is_file()})
C_PACKAGES = [".".join(("pytracker", *folder.parts)) for folder in C_FOLDERS]

setup(
    packages=[*find_namespace_packages(include=["pytracker", "pytracker.*"]), *C_PACKAGES],
    package_dir={"pytracker.csrc": "csrc"},
    package_data={name: ["*"] for name in C_PACKAGES},
    include_package_data=True,
    cffi_modules=["build.py:float32", "build.py:float64"],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
