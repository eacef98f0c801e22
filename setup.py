"""Package metadata. It lives here because colcon cannot build from pyproject.toml alone."""

from pathlib import Path

from setuptools import find_packages, setup


def shared(folder: str) -> list[tuple[str, list[str]]]:
    """Install a folder's files under share/moonpool, keeping its layout."""
    files = [p for p in sorted(Path(folder).rglob("*.*")) if p.suffix != ".pyc"]
    return [(f"share/moonpool/{p.parent.as_posix()}", [p.as_posix()]) for p in files]


setup(
    name="moonpool",
    version="0.2.0",
    description="Navigation, control and simulation for tethered underwater vehicles, on ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"moonpool": ["py.typed", "reports/*.js", "console/page/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/moonpool"]),
        ("share/moonpool", ["package.xml"]),
        *shared("launch"),
        *shared("config"),
    ],
    install_requires=[
        "aiohttp>=3.9",
        "joblib>=1.4",
        "lz4>=4",
        "matplotlib>=3.6",
        "mcap>=1.2",
        "numba>=0.59",
        "numpy>=1.26",
        "openpyxl>=3.1",
        "plotly>=5.18",
        "pydantic>=2.7",
        "pymap3d>=3.1",
        "pymavlink>=2.4.41",
        "pynmea2>=1.19",
        "pyserial>=3.5",
        "pyyaml>=6",
        "rich>=13",
        "rosbags>=0.11",
        "scipy>=1.11",
        "shapely>=2",
        "threadpoolctl>=3",
        "typer>=0.16",
        "utm>=0.8",
        "zstandard>=0.20",
    ],
    extras_require={
        "ros": [
            "ros-jazzy-rclpy==7.1.6",
            "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
            "ros-jazzy-common-interfaces==5.3.6",
        ],
        "dask": ["distributed>=2024.1"],
        "dev": [
            "deno>=2",
            "distributed>=2024.1",
            "fastkml",
            "gpxpy",
            "hypothesis",
            "import-linter>=2.18",
            "moordyn",
            "mypy",
            "playwright",
            "psutil",
            "pyproj",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "ruff",
            "types-pyserial",
            "types-PyYAML",
        ],
    },
    entry_points={
        "console_scripts": [
            "moonpool = moonpool.cli.app:main",
            "moonpool-node = moonpool.ros.process:main",
        ]
    },
    zip_safe=False,
)
