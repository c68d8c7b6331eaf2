# One image for the coordinator, Ray's head and the workers, so that their versions match.
# Add your solver in an image of your own that starts FROM this one.
ARG BASE=python:3.11-slim
FROM $BASE

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY workers workers
COPY simulators simulators
# Debian's own Python refuses pip without the variable.
RUN PIP_BREAK_SYSTEM_PACKAGES=1 pip install --no-cache-dir --constraint constraints.txt ".[postgres]" \
    && useradd --create-home --uid 1000 limen \
    && install --directory --owner limen --mode 700 /data

USER 1000
WORKDIR /data
# Containers on one host cannot see which cores the others have taken.
ENV LIMEN_DATA_DIR=/data LIMEN_RUNS_DIR=/data/runs LIMEN_PIN_CORES=0
EXPOSE 8000
CMD ["limen", "serve", "--host", "0.0.0.0"]
