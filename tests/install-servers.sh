#!/bin/sh
# Fetches the real parts that the tests run against, where that needs no password.
# Servers are only unpacked, into .venv/servers: Debian would start and enable one that it installs.
servers=$(cd "$(dirname "$0")/.." && pwd)/.venv/servers
PATH="$PATH:/usr/sbin:/sbin:$servers/bin"
to_unpack="" to_install=""
command -v mosquitto >/dev/null || to_unpack="$to_unpack mosquitto"
command -v influxd >/dev/null || to_unpack="$to_unpack influxdb"
command -v victoria-metrics >/dev/null || to_unpack="$to_unpack victoria-metrics"
command -v mbpoll >/dev/null || to_unpack="$to_unpack mbpoll"
command -v chromium >/dev/null || to_install="$to_install chromium"
command -v systemd-analyze >/dev/null || to_install="$to_install systemd"
command -v git >/dev/null || to_install="$to_install git"
command -v npm >/dev/null || to_install="$to_install npm"
command -v docker-compose >/dev/null || docker compose version >/dev/null 2>&1 ||
    to_install="$to_install docker-compose"
ldconfig -p 2>/dev/null | grep -q libportaudio || to_install="$to_install libportaudio2"
[ -z "$to_unpack$to_install" ] && exit 0

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo -n "$@"; fi
}

# With whatever they depend on that this machine lacks.
unpack() (
    set -e
    packages=$(LC_ALL=C apt-get install --simulate --no-install-recommends "$@" |
        awk '$1 == "Inst" { print $2 }')
    [ -n "$packages" ] || exit 1
    rm -rf "$servers/debs"
    mkdir -p "$servers/bin" "$servers/debs"
    cd "$servers/debs"
    # shellcheck disable=SC2086
    apt-get download -qq -o "APT::Sandbox::User=$(id -un)" $packages
    for deb in *.deb; do dpkg-deb --extract "$deb" ../files; done
    cd ..
    rm -r debs
    for file in files/usr/*bin/mosquitto* files/usr/bin/influxd files/usr/bin/victoria-metrics \
        files/usr/bin/mbpoll; do
        [ -e "$file" ] || continue
        cat >"bin/${file##*/}" <<END
#!/bin/sh
here=\$(dirname "\$0")/..
LD_LIBRARY_PATH=\$(printf '%s:' "\$here"/files/lib/*-linux-* "\$here"/files/usr/lib/*-linux-*)
export LD_LIBRARY_PATH="\$LD_LIBRARY_PATH\$here/files/usr/lib"
exec "\$here/$file" "\$@"
END
        chmod +x "bin/${file##*/}"
    done
)

if command -v apt-get >/dev/null; then
    if as_root true 2>/dev/null; then
        as_root apt-get update -qq
        # shellcheck disable=SC2086
        [ -n "$to_install" ] && echo "Installing for the tests:$to_install" &&
            as_root env DEBIAN_FRONTEND=noninteractive \
                apt-get install -y -qq --no-install-recommends $to_install && to_install=""
    fi
    if [ -n "$to_unpack" ]; then
        echo "Unpacking into $servers:$to_unpack"
        # Not in a condition, where `set -e` would not hold.
        # shellcheck disable=SC2086
        unpack $to_unpack
        # shellcheck disable=SC2181
        [ $? != 0 ] || to_unpack=""
    fi
fi
[ -z "$to_unpack$to_install" ] && exit 0
echo "Missing:$to_unpack$to_install. The tests that need them will be skipped."
echo "On Debian: sudo apt-get update${to_install:+ && sudo apt-get install --no-install-recommends$to_install}"
[ "${CI:-}" != true ]
