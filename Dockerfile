FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/spreadmark
ENV PATH=/opt/spreadmark/bin:$PATH
WORKDIR /source
COPY requirements/runtime.lock .
RUN pip install --no-cache-dir --requirement runtime.lock
COPY pyproject.toml README.md ./
COPY engine engine
COPY service service
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home spreadmark && install -d -o spreadmark -m 700 /data
COPY --from=build /opt/spreadmark /opt/spreadmark
USER 10001
WORKDIR /data
ENV PATH=/opt/spreadmark/bin:$PATH \
    NUMBA_CACHE_DIR=/home/spreadmark/kernels \
    SPREADMARK_DATA_DIR=/data
# Compile the kernels now. On another kind of processor, a container compiles its own as it starts.
RUN ["python", "-c", "from spreadmark.runtime import warm_up; warm_up()"]
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["spreadmark"]
# This needs a token, or SPREADMARK_ALLOW_ANONYMOUS=true where the port is published on loopback.
CMD ["serve", "--host", "0.0.0.0"]
