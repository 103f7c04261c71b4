#!/bin/sh
# Runs pytest on /usr/bin/python3, which most services will use, where .venv has another version.
set -eu
cd "$(dirname "$0")/.."
system=/usr/bin/python3 venv=.venv/system
ours=$(.venv/bin/python -V) theirs=$("$system" -V 2>/dev/null || true)
if [ "$ours" = "$theirs" ]; then
    echo "The system's Python is that of .venv, $ours."
    exit
elif ! "$system" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "The system has no Python 3.11 or later to test on."
    exit
fi

if [ "${ours%.*}" = "${theirs%.*}" ]; then
    # Within one minor version the same packages serve.
    "$system" -m venv --clear --without-pip "$venv"
    packages='import sysconfig; print(sysconfig.get_path("purelib"))'
    .venv/bin/python -c 'import sys; print(f"import site; site.addsitedir({sys.argv[1]!r})")' \
        "$(.venv/bin/python -c "$packages")" >"$("$venv/bin/python" -c "$packages")/borrowed.pth"
    sed "s|\.venv/bin/python|$venv/bin/python|" .venv/bin/rigwatch >"$venv/bin/rigwatch"
    chmod +x "$venv/bin/rigwatch"
else
    "$system" -m venv "$venv"
    "$venv/bin/pip" install --quiet --constraint constraints.txt --editable '.[all,dev]'
fi
echo "On the system's $theirs:"
exec "$venv/bin/python" -m pytest "$@"
