# .ci/installs.py replays these steps without a Docker engine. Keep to the instructions it knows.
FROM python:3.11-slim

WORKDIR /app
COPY requirements.txt ./
RUN pip install --no-cache-dir --root-user-action=ignore -r requirements.txt

COPY app.py ./
COPY core core
COPY components components
COPY assets assets
COPY README.md ./
COPY CONTRIBUTING.md ./
COPY docs docs
COPY examples examples
RUN chmod -R a+rX . && python -m compileall -q . && install -d -m 700 -o 10001 -g 10001 /data

USER 10001:10001
ENV HOME=/tmp PARETOLQR_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["python", "/app/app.py"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8050"]
