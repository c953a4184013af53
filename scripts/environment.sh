# Sourced by `run` and `test`. `prepare EXTRAS` installs the checkout into .venv, compiling the
# kernels, unless that has been done since they last changed.

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
bin="$root/.venv/bin"

prepare() {
    local extras="$1" stamp="$root/.venv/installed-$1" state
    state="$(cat "$root"/pyproject.toml "$root"/setup.py "$root"/kernels/* | cksum) $root"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$state" ]; then
        echo "Setting up $root/.venv. This is done once, and takes about half a minute${extras:+ (longer with the test tools)}." >&2
        [ -x "$bin/pip" ] || "${PYTHON:-python3}" -m venv "$root/.venv"
        # Python compiles the few modules that are used sooner than pip would compile them all.
        "$bin/pip" install --disable-pip-version-check --no-compile --progress-bar off \
            --editable "$root${extras:+[$extras]}" | describe_progress >&2
        "$bin/python" -m compileall -q "$root/streamsort"
        echo "$state" | tee "$stamp" > "$root/.venv/installed-"
    fi
}

# Turns pip's many lines into one for each stage. Its errors go to standard error as they are.
describe_progress() {
    sed -n -u \
        -e 's/^Obtaining .*/  fetching the libraries/p' \
        -e 's/^Building wheels for .*/  compiling the kernels/p' \
        -e 's/^Installing collected .*/  installing/p'
}
