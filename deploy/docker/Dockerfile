# From the repository's root: docker build --file deploy/docker/Dockerfile --tag faultcast .

FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
RUN python -m venv /opt/faultcast
COPY requirements.txt ./
RUN /opt/faultcast/bin/pip install --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY online_models online_models
COPY service service
RUN /opt/faultcast/bin/pip install --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10048 --user-group --no-create-home --shell /usr/sbin/nologin faultcast \
    && install --directory --owner faultcast --group faultcast --mode 700 /var/lib/faultcast
COPY --from=build /opt/faultcast /opt/faultcast
# Loopback in a container is out of reach; publish the port on the host's loopback instead.
ENV PATH=/opt/faultcast/bin:$PATH \
    FAULTCAST_HTTP__HOST=0.0.0.0 \
    FAULTCAST_DATA_DIR=/var/lib/faultcast
# Every command finds a config.yaml that is mounted here.
WORKDIR /etc/faultcast
# A number, so that Kubernetes can tell that it is not root.
USER 10048:10048
VOLUME /var/lib/faultcast
EXPOSE 10048
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 10048); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["faultcast"]
CMD ["run"]
