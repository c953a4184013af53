import os
import shutil

import pytest

from streamsort.spark.session import spark_session


@pytest.fixture(scope="session")
def java():
    if not shutil.which("java") and not os.environ.get("JAVA_HOME"):
        pytest.skip("Java is missing")
    # On jobs this small, Java's optimising compiler takes more time than it saves.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1")
        yield


@pytest.fixture(scope="module")
def spark(java):
    with spark_session("local[2]", pairs=0) as session:
        yield session
