#!/bin/sh
# Each version gets a venv of its own, and one link says which of them runs.
set -eu
umask 022

usage() {
    cat <<END
Usage: sudo deploy/install.sh [--source KIND] [--extras LIST] [--root FOLDER] [WHEEL]

Installs or upgrades the rigwatch service, from this checkout or a wheel. Config and state are kept.
  --source KIND   for the first config: simulator (default), folder, nidaq, serial, audio or opendaq
  --extras LIST   such as audio,tdms; all by default
  --root FOLDER   install under this folder, and leave this machine's users and services alone
PYTHON names the interpreter, which must be 3.11 or later.
END
}

refuse() {
    echo "install.sh: $*" >&2
    exit 2
}

here=$(cd "$(dirname "$0")" && pwd)
root="" wheel="" kind=simulator extras=all python=${PYTHON:-python3}
while [ $# -gt 0 ]; do
    case $1 in
    --root | --source | --extras)
        [ -n "${2:-}" ] || refuse "$1 needs a value"
        case $1 in
        --root) root=$(realpath -m "$2") ;;
        --source) kind=$2 ;;
        --extras) extras=$2 ;;
        esac
        shift
        ;;
    -h | --help) usage && exit ;;
    -*) refuse "no option $1. Try --help" ;;
    *) wheel=$(realpath -e "$1") || refuse "name a wheel, or nothing for this checkout" ;;
    esac
    shift
done
root=${root%/}
[ -n "$root" ] || [ "$(id -u)" = 0 ] || refuse "run it as root, or give --root FOLDER"
command -v systemd-sysusers >/dev/null || refuse "this needs systemd"
"$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
    refuse "$python is not Python 3.11 or later with venv (Debian: python3-venv). Set PYTHON"

home=$root/opt/rigwatch
config=$root/etc/rigwatch/rigwatch.toml
unit=$root/etc/systemd/system/rigwatch.service
state_dir=/var/lib/rigwatch
# No service runs under --root, unless SYSTEMCTL names a command that manages one there.
if [ -z "$root" ] && [ -d /run/systemd/system ]; then manager=systemctl; else manager=false; fi
manager=${SYSTEMCTL:-$manager}

# Neither the new version nor the old one would start again.
if "$manager" is-active --quiet rigwatch &&
    [ "$("$manager" show --property ReloadResult --value rigwatch)" = exit-code ]; then
    refuse "the service has refused $config. Mend that and reload it, or stop the service first"
fi

mkdir -p "$home/versions"
exec 9<"$home"
flock -n 9 || refuse "another install is running"
old=$(readlink "$home/current" || true)
new=$(mktemp -d "$home/versions/$(date -u +%Y%m%dT%H%M%SZ)-XXXX")
work=$(mktemp -d)
chmod 755 "$new"
switched=false running=false finished=false

point_at() {
    ln -sfn "$1" "$home/next"
    mv -T "$home/next" "$home/current"
}

# The old version refuses a migrated store. The daemon copied the store before migrating it.
unmigrate() {
    folder=$("$python" -c 'import os, sys, tomllib
named = tomllib.loads(sys.stdin.buffer.read().decode("utf-8-sig"))["state_dir"]
print(os.path.join("/etc/rigwatch", named))' <"$config" 2>/dev/null) || folder=$state_dir
    store=$root$folder/rigwatch.sqlite
    rm -f "$store.copying"
    for copy in "$store".format-*; do
        [ -n "$(find "$copy" -newer "$new/pyvenv.cfg" 2>/dev/null)" ] || continue
        for suffix in "" -wal -shm; do
            [ ! -e "$store$suffix" ] || mv "$store$suffix" "$store.failed-${new##*/}$suffix"
        done
        cp -p "$copy" "$store"
    done
}

finish() {
    set +e
    if ! $finished; then
        if $switched && [ -n "$old" ]; then
            ! $running || "$manager" stop rigwatch
            point_at "$old"
            cp "$work/old.service" "$unit"
            unmigrate
            "$manager" daemon-reload
            ! $running || "$manager" start rigwatch ||
                echo "install.sh: the old version does not start either. Check $config" >&2
        elif $switched; then
            rm -f "$home/current"
        fi
        rm -rf "$new"
        echo "install.sh: failed.${old:+ The old version stays in use.}" >&2
    fi
    rm -rf "$work"
}
trap finish EXIT
trap 'exit 1' HUP INT TERM

echo "Installing into $new ..."
package=$wheel
if [ -z "$wheel" ]; then
    # From a copy, so that root leaves no files in the checkout, and takes no stale ones from it.
    package=$work/source
    mkdir "$package"
    (cd "$here/.." && cp -R pyproject.toml README.md dsp models drivers daemon api "$package")
fi
"$python" -m venv "$new"
# The variables also pin setuptools, which builds rigwatch. Pip would split a path at its spaces.
(cd "$here/.." && PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
    "$new/bin/python" -m pip install --quiet --disable-pip-version-check "${package}[$extras]")
# The demo is the whole daemon, with a store of its own and no device.
if ! (cd "$work" && "$new/bin/rigwatch" demo --duration 0 >demo.log 2>&1); then
    cat "$work/demo.log" >&2
    echo "install.sh: the new version cannot run." >&2
    exit 1
fi
version=$("$new/bin/rigwatch" --version)

mkdir -p "$root/etc/sysusers.d" "${config%/*}" "${unit%/*}" "$root/usr/local/bin" "$root$state_dir"
cat >"$root/etc/sysusers.d/rigwatch.conf" <<END
u rigwatch - "rigwatch vibration monitoring" $state_dir
m rigwatch dialout
m rigwatch audio
END
systemd-sysusers ${root:+"--root=$root"} rigwatch.conf
if [ -z "$root" ] && ! (cd / && runuser -u rigwatch -- "$new/bin/rigwatch" --version >/dev/null); then
    refuse "the user rigwatch cannot run $python. Set PYTHON to one outside any home folder"
fi

if [ ! -e "$config" ]; then
    "$new/bin/rigwatch" init "$work/first.toml" --source "$kind" >/dev/null
    sed -e "s|^state_dir = .*|state_dir = \"$state_dir\"  # the service can write nowhere else|" \
        -e "s|^path = \"recordings\" *|path = \"/srv/recordings\"         |" \
        "$work/first.toml" >"$work/rigwatch.toml"
    install -m 640 "$work/rigwatch.toml" "$config"
    chmod 750 "$root$state_dir"
fi
if [ "$(id -u)" = 0 ]; then
    if [ -z "$root" ]; then
        owner=rigwatch:rigwatch
    else
        owner=$(awk -F: '$1 == "rigwatch" { print $3 ":" $4 }' "$root/etc/passwd")
    fi
    chown "$owner" "$root$state_dir"
    chgrp "${owner#*:}" "$config"
fi

[ ! -e "$unit" ] || cp "$unit" "$work/old.service"
if "$manager" is-active --quiet rigwatch; then running=true; fi
switched=true
point_at "versions/${new##*/}"
install -m 644 "$here/rigwatch.service" "$unit"
ln -sfn "$home/current/bin/rigwatch" "$root/usr/local/bin/rigwatch"
[ -n "$old" ] || systemctl ${root:+"--root=$root"} --quiet enable rigwatch
[ "$manager" = false ] || "$manager" daemon-reload
# The unit is Type=notify, so this waits until the daemon has read its config and opened its store.
if $running && ! "$manager" restart rigwatch; then
    echo "install.sh: the new version does not start. See: journalctl -u rigwatch" >&2
    exit 1
fi
finished=true

for venv in "$home"/versions/*; do
    [ "$venv" = "$new" ] || [ "$venv" = "$home/$old" ] || rm -rf "$venv"
done
if $running; then
    echo "$version is running."
else
    echo "$version is installed, and not running. Edit $config, then:"
    echo "  cd / && sudo -u rigwatch /usr/local/bin/rigwatch check $config"
    echo "  sudo systemctl start rigwatch"
fi
