#!/bin/sh
# As root, fills a folder with what a container that has no network needs: this machine's Debian release,
# a repository of packages, and wheels. What is there already is kept.
set -eu
cache=${RIGWATCH_IMAGE:-/var/cache/rigwatch-test-service}
clone=$(cd "$(dirname "$0")/../.." && pwd)
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
apt-get update -qq
for tool in debootstrap:debootstrap systemd-nspawn:systemd-container apt-ftparchive:apt-utils; do
    command -v "${tool%:*}" >/dev/null || apt-get install -y -qq --no-install-recommends "${tool#*:}"
done
mkdir -p "$cache"
cd "$cache"

if [ ! -d root ]; then
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $release" "Origin: Debian" |
        head -n 1)
    [ -n "$mirror" ] || { echo "This needs Debian, with its own packages in apt's sources" >&2 && exit 1; }
    rm -rf root.part
    debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,sudo,python3-venv \
        "$release" root.part "$mirror"
    rm -f root.part/var/cache/apt/archives/*.deb
    mv root.part root
fi

if [ ! -e debs/Packages ]; then
    mkdir -p debs/partial
    apt-get install -y -qq --download-only --no-install-recommends \
        -o "Dir::State::status=$PWD/root/var/lib/dpkg/status" -o "Dir::Cache::archives=$PWD/debs" \
        -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= \
        mosquitto influxdb victoria-metrics chromium git npm docker-compose libportaudio2
    # A colon in a version is saved as %3a, which apt would misread in a repository.
    for deb in debs/*%3a*; do mv "$deb" "$(echo "$deb" | sed 's/%3a/./')"; done
    (cd debs && apt-ftparchive packages . >Packages.part && mv Packages.part Packages)
fi

if ! cmp -s "$clone/constraints.txt" wheels/constraints.txt; then
    rm -rf builder
    /usr/bin/python3 -m venv builder
    mkdir builder/source
    (cd "$clone" && cp -R pyproject.toml README.md dsp models drivers daemon api "$cache/builder/source")
    builder/bin/pip wheel --quiet --wheel-dir wheels --find-links wheels \
        --constraint "$clone/constraints.txt" './builder/source[all]' setuptools wheel
    rm -rf builder wheels/rigwatch-*
    cp "$clone/constraints.txt" wheels
fi
