FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/breakline \
    && /opt/breakline/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data breakline \
    && install -d -o breakline -g breakline /data
COPY --from=build /opt/breakline /opt/breakline
# Numba would cache compiled code beside the source, where this user cannot write.
ENV PATH=/opt/breakline/bin:$PATH \
    NUMBA_CACHE_DIR=/data/numba-cache \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=240s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
ENTRYPOINT ["breakline"]
CMD ["serve", "--host", "0.0.0.0"]
