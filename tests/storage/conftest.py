"""A test of objects runs against MinIO and moto. Each client is pinned there, with dummy keys."""

import os
import shutil

import pytest
import s3_servers
from s3_servers import HOST, KEY, SECRET, Bucket, Proxy

PINNED = {
    "AWS_ACCESS_KEY_ID": KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET,
    "AWS_REGION": "us-east-1",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": HOST,
    "no_proxy": HOST,
}


# Where there is a real server, the mock adds little.
_MOTO = pytest.param("moto", marks=[pytest.mark.long] if shutil.which("minio") else [])


@pytest.fixture(scope="session", params=[_MOTO, "minio"])
def server(request, tmp_path_factory):
    if request.param == "minio" and not shutil.which("minio"):
        pytest.skip("minio is not on PATH. conda-forge has it, as minio-server")
    start = getattr(s3_servers, request.param)
    with start(tmp_path_factory.mktemp("server")) as port, Proxy(port) as proxy:
        yield proxy
        proxy.shutdown()


@pytest.fixture
def proxy(server, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in PINNED.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{HOST}:{server.server_port}")
    server.reset()
    return server


@pytest.fixture
def bucket(proxy):
    return Bucket(proxy.behind)


@pytest.fixture
def no_proxy(bucket, monkeypatch):
    """For a test of many requests, which is quicker without it."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", bucket.endpoint)
