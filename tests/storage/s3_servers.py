"""S3 servers on loopback, and a proxy before them that notes each request and can spoil it."""

import io
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from uuid import uuid4

import boto3
import pyarrow as pa
import pyarrow.parquet as pq

HOST, KEY, SECRET = "127.0.0.1", "DUMMYKEYID", "dummy-secret"
DENIED, BUSY, EXPIRED = (403, "AccessDenied"), (503, "SlowDown"), (400, "ExpiredToken")


@contextmanager
def running(line, **options):
    with subprocess.Popen(line, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def moto(folder):
    line = [sys.executable, Path(__file__).with_name("moto_server.py")]
    settings = {**os.environ, "AWS_EC2_METADATA_DISABLED": "true"}
    with running(line, cwd=folder, env=settings, stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline())


@contextmanager
def minio(folder):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(2)]
        port, console = (probe.getsockname()[1] for probe in probes)
    line = ["minio", "server", folder / "objects", "--quiet", "--certs-dir", folder / "certs"]
    line += ["--address", f"{HOST}:{port}", "--console-address", f"{HOST}:{console}"]
    settings = {
        "PATH": os.environ["PATH"],
        "HOME": str(folder),
        "MINIO_ROOT_USER": KEY,
        "MINIO_ROOT_PASSWORD": SECRET,
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
        "MINIO_CALLHOME_ENABLE": "off",
    }
    with running(line, env=settings, stdout=subprocess.DEVNULL) as process:
        while not _is_ready(port):
            assert process.poll() is None, "MinIO did not start"
            time.sleep(0.05)
        yield port


def _is_ready(port):
    with suppress(OSError), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    return False


@dataclass
class Request:
    method: str
    path: str
    range: str | None
    sent: int = 0


class Proxy(ThreadingHTTPServer):
    """`fault` gives the status and the code with which a request is to fail, if it is to.

    At first, those for a name with `denied` in it do. Long answers for `broken` are cut off.
    """

    request_queue_size = 64

    def __init__(self, port):
        super().__init__((HOST, 0), _Handler)
        self.behind = port
        self.reset()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def reset(self):
        self.requests = []
        self.fault = lambda request: DENIED if "denied" in request.path else None

    def handle_error(self, *_):
        if not isinstance(sys.exception(), ConnectionError):  # a client may hang up
            super().handle_error(*_)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        request = Request(self.command, self.path, self.headers["Range"])
        self.server.requests.append(request)
        content = self._content()
        fault = self.server.fault(request)
        status, headers, body = self._error(*fault) if fault else self._passed_on(content)
        headers.pop("transfer-encoding", None)
        headers.setdefault("content-length", len(body))
        is_cut = "broken" in self.path and len(body) > 100_000
        headers["connection"] = "close" if is_cut else "keep-alive"
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            request.sent = len(body)
            self.wfile.write(body[:1000] if is_cut else body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def _content(self):
        if self.headers["Transfer-Encoding"] != "chunked":
            return self.rfile.read(int(self.headers["Content-Length"] or 0))
        chunks, size = [], None
        while size != 0:
            size = int(line := self.rfile.readline(), 16)
            chunks += [line, self.rfile.read(size + 2)]
        return b"".join(chunks)

    def _error(self, status, code):
        """Its text has the credentials, which must reach no message of ours."""
        text = (
            f"<Error><Code>{code}</Code><Message>{self.headers['Authorization']}</Message></Error>"
        )
        return status, {"content-type": "application/xml"}, text.encode()

    def _passed_on(self, content):
        with closing(HTTPConnection(HOST, self.server.behind)) as connection:
            connection.request(self.command, self.path, content or None, dict(self.headers))
            answer = connection.getresponse()
            return answer.status, {k.lower(): v for k, v in answer.getheaders()}, answer.read()

    def log_message(self, *_):
        pass


class Bucket:
    """A new one. Its own requests go past the proxy."""

    def __init__(self, port):
        self.name = f"b{uuid4().hex}"
        self.uri = f"s3://{self.name}"
        self.endpoint = f"http://{HOST}:{port}"
        self.client = boto3.client("s3", endpoint_url=self.endpoint)
        self.client.create_bucket(Bucket=self.name)

    def put(self, key, content):
        if isinstance(content, pa.Table):
            pq.write_table(content, sink := io.BytesIO())
            content = sink.getvalue()
        self.client.put_object(Bucket=self.name, Key=key, Body=content)
        return f"{self.uri}/{key}"

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def names(self):
        """Without the markers of folders, which pyarrow leaves when it deletes an object."""
        listed = self.client.list_objects_v2(Bucket=self.name).get("Contents", [])
        return [o["Key"] for o in listed if not o["Key"].endswith("/")]
