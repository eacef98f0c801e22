# Build from the top of the repository, for linux/amd64 or linux/arm64:
#   docker build -f docker/Dockerfile -t moonpool .
#   docker build -f docker/Dockerfile --target test --build-context data=FOLDER .

FROM ros:jazzy AS built
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
ENV PIP_NO_CACHE_DIR=1 ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST

# Ubuntu removes old versions of its packages, so a pin here would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv --system-site-packages /opt/venv
ENV PATH=/opt/venv/bin:$PATH

WORKDIR /opt/moonpool
COPY . src/moonpool
# The versions are in setup.py. ROS's compiled messages need numpy 1.
# hadolint ignore=DL3013,SC1091
RUN . /opt/ros/jazzy/setup.bash \
    && python -m colcon build --packages-select moonpool \
    && pip install ./src/moonpool "numpy<2"
COPY --chmod=755 docker/entrypoint.sh /entrypoint.sh
ENTRYPOINT ["/entrypoint.sh"]

# The validation data is not part of the project: --build-context data=FOLDER replaces this stage.
FROM scratch AS data

FROM built AS test
WORKDIR /opt/moonpool/src/moonpool
# Ubuntu packs Chromium only as a snap, so Playwright brings the browser.
# hadolint ignore=DL3013
RUN pip install --editable ".[dev]" "numpy<2" && playwright install --with-deps chromium
RUN --mount=from=data,target=/data \
    MOONPOOL_DATA=/data /entrypoint.sh python -m pytest -n 2 --dist worksteal --junitxml=/tmp/tests.xml \
    && if grep --quiet "<skipped" /tmp/tests.xml; then echo "No test may skip here." >&2; exit 1; fi

FROM built AS vehicle
ENV HOME=/tmp
# The image's own unprivileged user, in the group that owns serial ports.
USER 1000:20
WORKDIR /work
CMD ["moonpool", "--help"]
