# One image for the coordinator, Ray's head and the workers, so that their versions match.
# Add your solver in an image of your own that starts FROM this one.
FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY workers workers
COPY simulators simulators
RUN pip install --no-cache-dir --constraint constraints.txt ".[postgres]" \
    && useradd --create-home --uid 1000 limen \
    && install --directory --owner limen --mode 700 /data

USER 1000
WORKDIR /data
ENV LIMEN_DATA_DIR=/data LIMEN_RUNS_DIR=/data/runs
EXPOSE 8000
CMD ["limen", "serve", "--host", "0.0.0.0"]
