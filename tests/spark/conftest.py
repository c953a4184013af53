import os
import shutil

import pytest

from streamsort.spark.session import spark_session


@pytest.fixture(scope="session")
def java():
    if not shutil.which("java") and not os.environ.get("JAVA_HOME"):
        pytest.skip("Java is missing")


@pytest.fixture(scope="module")
def spark(java):
    with spark_session("local[2]", pairs=0) as session:
        yield session
