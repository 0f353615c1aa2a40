# scripts/check_image.py runs these steps without Docker; it knows only the instructions used here.
FROM python:3.11.14-slim-bookworm

WORKDIR /opt/wwtp
# Kernels compiled for a generic processor are found again on whatever machine runs the image.
ENV PATH=/opt/wwtp/venv/bin:$PATH PYTHONPATH=/opt/wwtp PYTHONUNBUFFERED=1 NUMBA_CPU_NAME=generic

COPY requirements.txt ./
RUN python3 -m venv venv \
    && venv/bin/pip install --no-cache-dir --no-deps --only-binary :all: --quiet -r requirements.txt \
    && venv/bin/pip uninstall --quiet --yes pip \
    && find venv/lib -type d -name tests -prune -exec rm -r {} +

COPY app.py ./
COPY assets assets
COPY components components
COPY data data
COPY wwtp_sim wwtp_sim
RUN python -m compileall -q app.py components wwtp_sim \
    && NUMBA_CACHE_DIR=/opt/wwtp/kernels python -m wwtp_sim.live.warmup \
    && install -d -o 10001 -m 700 /data

ENV WWTP_HOST=0.0.0.0 WWTP_PORT=8050 WWTP_DATA_DIR=/data NUMBA_CACHE_DIR=/tmp/kernels
USER 10001:10001
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['WWTP_PORT'])); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
# numba ignores a cache that it cannot write to, so it gets a copy, and the image itself can stay read-only.
ENTRYPOINT ["sh", "-c", "cp -rT --no-preserve=mode /opt/wwtp/kernels $NUMBA_CACHE_DIR && exec python -m wwtp_sim \"$@\"", "wwtp-sim"]
CMD ["serve"]
