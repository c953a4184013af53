import os
import shutil

import pytest

from streamsort.spark.session import spark_session

# On jobs this small, most of Java's time goes to loading and compiling Spark.
JAVA_OPTIONS = (
    "-XX:TieredStopAtLevel=1",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
)
SPARK_SETTINGS = (
    "-Dspark.buffer.pageSize=1m",  # each task clears a page for every sort and aggregate
    "-Dspark.sql.artifact.isolation.enabled=false",  # so that generated code is used again
    "-Dspark.sql.ui.explainMode=simple",
)


@pytest.fixture(scope="session")
def java():
    if not shutil.which("java") and not os.environ.get("JAVA_HOME"):
        pytest.skip("Java is missing")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", " ".join(JAVA_OPTIONS))  # which executors get too
        patch.setenv("SPARK_SUBMIT_OPTS", " ".join(SPARK_SETTINGS))
        yield


@pytest.fixture(scope="module")
def spark(java):
    with spark_session("local[2]", pairs=0) as session:
        yield session
