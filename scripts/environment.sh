# Sourced by `run` and `test`. `prepare EXTRAS` installs the checkout into .venv, compiling the
# kernels, unless that has been done since they last changed.

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
bin="$root/.venv/bin"

prepare() {
    local extras="$1" stamp="$root/.venv/installed-$1" state
    state="$(cat "$root"/pyproject.toml "$root"/setup.py "$root"/kernels/* | cksum) $root"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$state" ]; then
        echo "Setting up $root/.venv. This is done once, and takes about a minute${extras:+ (longer with the test tools)}." >&2
        [ -x "$bin/pip" ] || "${PYTHON:-python3}" -m venv "$root/.venv"
        install_all "$extras"
        "$bin/python" -m compileall -q "$root/streamsort"
        echo "$state" | tee "$stamp" > "$root/.venv/installed-"
    fi
}

# The kernels are compiled while the libraries are fetched.
install_all() {
    local compiling status=0
    echo "  fetching the libraries, and compiling the kernels" >&2
    install --no-deps --editable "$root" &
    compiling=$!
    # PySpark comes as source, and most of its build would go to zipping its jars again.
    printf '[bdist_wheel]\ncompression = stored\n' > "$root/.venv/wheels.cfg"
    requirements "$1" > "$root/.venv/requirements.txt"
    DIST_EXTRA_CONFIG="$root/.venv/wheels.cfg" install -r "$root/.venv/requirements.txt" || status=$?
    wait "$compiling" || status=$?
    return "$status"
}

# Python compiles the few modules that are used sooner than pip would compile them all.
install() {
    "$bin/pip" install --quiet --disable-pip-version-check --no-compile --no-warn-conflicts "$@" >&2
}

requirements() {
    "$bin/python" - "$root/pyproject.toml" "$1" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
print(*project["dependencies"], *project["optional-dependencies"].get(sys.argv[2], []), sep="\n")
PYTHON
}
