#!/bin/sh
# Installs edgetrack from this checkout as a service, or upgrades it. Safe to run again: the configuration, the
# totals and the waiting events are never touched.
#
#     sudo systemd/install.sh
#     sudo systemd/install.sh collect      the collector of a central machine, in place of a box's daemon
#     DESTDIR=image systemd/install.sh     only lay the unit and a first configuration under that folder
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${DESTDIR:-}
home=/opt/edgetrack

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

case ${1:-} in
"") service=edgetrack example=first-run.toml config=$root/etc/edgetrack/edgetrack.toml extra= ;;
collect) service=edgetrack-collect example=central/collect.toml config=$root/etc/edgetrack/collect.toml extra=[postgresql] ;;
*) fail "the only argument is collect; give none for a box" ;;
esac

lay_files() {
    install -D -m 644 "$checkout/systemd/$service.service" "$root/etc/systemd/system/$service.service"
    [ -d "$root/etc/edgetrack" ] || install -d -m 750 "$root/etc/edgetrack"
    [ -e "$config" ] || install -m 640 "$checkout/config/$example" "$config"
}

add_user() {
    for group in edgetrack video dialout; do
        getent group "$group" >/dev/null || groupadd --system "$group"
    done
    id edgetrack >/dev/null 2>&1 ||
        useradd --system --gid edgetrack --home-dir /var/lib/edgetrack --no-create-home --shell /usr/sbin/nologin edgetrack
    chown --no-dereference edgetrack:edgetrack /etc/edgetrack "$config"
}

install_program() {
    python=${PYTHON:-python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)' ||
        fail "edgetrack needs a 64-bit Python 3.11 or later; install one, and name it in PYTHON"
    [ -x "$home/bin/pip" ] || "$python" -m venv "$home" || fail "no environment could be made; install python3-venv"
    "$home/bin/pip" install --quiet --constraint "$checkout/constraints.txt" "$checkout$extra"
    ln -sf "$home/bin/edgetrack" /usr/local/bin/edgetrack
}

start_service() {
    if [ ! -d /run/systemd/system ]; then
        echo "Installed. systemd is not running here, so the service was not started."
        return
    fi
    systemctl daemon-reload
    systemctl enable --quiet "$service"
    if [ "$service" = edgetrack-collect ]; then
        systemctl try-restart "$service"
        echo "Installed. Once $config has its login: sudo systemctl start $service"
        return
    fi
    echo "Starting. The first start compiles the kernels, and may take a few minutes."
    systemctl restart edgetrack
    echo "Running. Edit $config, then: sudo systemctl reload edgetrack"
}

if [ -n "$root" ]; then
    lay_files
    exit
fi
[ "$(id -u)" = 0 ] || fail "this needs root; run it with sudo"
umask 022
install_program
lay_files
add_user
start_service
