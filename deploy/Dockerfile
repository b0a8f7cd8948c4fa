# From the project's root:   docker build -f deploy/Dockerfile -t hotscan .
FROM python:3.11-slim

# Kernels are cached for one kind of processor. Naming it lets the image's cache serve every host.
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES="" NUMBA_CACHE_DIR=/var/cache/hotscan

COPY pyproject.toml constraints.txt README.md /src/
COPY kernels /src/kernels
COPY pipelines /src/pipelines
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --uid 1000 --create-home hotscan \
    && install -d -o hotscan /var/cache/hotscan /data

USER 1000
WORKDIR /data
COPY deploy/warm_up.py /src/
# Numba reads a cache only where it may also write, and the container may be run as any user.
RUN python /src/warm_up.py && chmod -R a+rwX /var/cache/hotscan

CMD ["hotscan", "--help"]
