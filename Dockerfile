# PyPI's torch brings its own CUDA 13, so the default image uses a GPU with only the host's driver, from 580 on.
# Another base needs Python 3.11 or later, or apt with such a python3.
ARG BASE_IMAGE=docker.io/library/python:3.11-slim-bookworm
FROM ${BASE_IMAGE}

RUN python3 -c "import ensurepip" 2>/dev/null \
    || (apt-get update \
        && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends python3-venv \
        && rm -rf /var/lib/apt/lists/*)

# Outside any home folder, since Apptainer runs as the caller and mounts theirs.
RUN python3 -m venv /opt/pvc
ENV PATH=/opt/pvc/bin:${PATH}

# torch is most of the image, and has a layer of its own so that a change of code does not fetch it again.
# TORCH_OPTIONS goes to pip, to choose the index of a build for another CUDA, or for none.
ARG TORCH_OPTIONS=
COPY constraints.txt /opt/source/
RUN pip install --no-cache-dir --constraint /opt/source/constraints.txt ${TORCH_OPTIONS} torch

COPY . /opt/source/
RUN pip install --no-cache-dir --constraint /opt/source/constraints.txt /opt/source && pip check

# Writable by all, so that --user can be the owner of the host's folders.
RUN useradd --create-home --uid 10001 pvc \
    && install --directory --mode 1777 /data /cache /workspace /workspace/runs
ENV PVC_DATA=/data PVC_CACHE=/cache PYTHONUNBUFFERED=1 NVIDIA_DRIVER_CAPABILITIES=compute,utility
# Such a user has no home folder for Matplotlib and W&B to write in.
ENV MPLCONFIGDIR=/cache/matplotlib WANDB_CACHE_DIR=/cache/wandb WANDB_DATA_DIR=/cache/wandb XDG_CACHE_HOME=/cache
VOLUME ["/data", "/cache", "/workspace/runs"]
WORKDIR /workspace
USER 10001

ENTRYPOINT ["pvc"]
CMD ["--help"]
