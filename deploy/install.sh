#!/bin/bash
# Turn 64-bit Raspberry Pi OS into the regrasp appliance. Run it again to repair or to update:
# the configuration, the pairing, the fit, the bundles and the records are kept.
#
#   sudo deploy/install.sh      from a checkout, with the internet
#   sudo bash KIT/install.sh    from a kit that make-kit.sh made, with no network
#
#   --root DIR   install under DIR and start nothing, to see what it would do
set -euo pipefail
umask 022

here=$(cd "$(dirname "$0")" && pwd)
root=

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

read_arguments() {
    if [[ $# == 2 && $1 == --root && -n $2 ]]; then
        mkdir -p "$2"
        root=$(cd "$2" && pwd -P)
        root=${root%/}
    elif [[ $# == 1 && ($1 == -h || $1 == --help) ]]; then
        sed -n '2,8s/^# \?//p' "$0"
        exit
    elif [[ $# != 0 ]]; then
        fail "The only option is --root DIR." 2
    fi
    venv=$root/opt/regrasp/venv
}

# Everything that can be known to fail is found here, before anything changes.
check_system() {
    if [[ -z $root ]]; then
        [[ $(dpkg --print-architecture 2>/dev/null) == arm64 ]] ||
            fail "This is not 64-bit Raspberry Pi OS. Write that to the card, or try --root DIR."
        [[ $EUID == 0 ]] || fail "Run it with sudo."
    fi
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "regrasp needs Python 3.11 or later. Use Raspberry Pi OS 12 (Bookworm) or later."
    if [[ -d $here/wheels ]]; then
        (cd "$here/wheels" && sha256sum --check --quiet SHA256SUMS) ||
            fail "The kit is damaged. Copy it again."
        kit_pip python3 install --dry-run --ignore-installed --break-system-packages regrasp-edge ||
            fail "The kit has no wheels for $(python3 -V) on $(uname -m). Make it again for those."
    elif [[ ! -f $here/../edge/pyproject.toml ]]; then
        fail "There is no wheels folder beside this script. Copy the whole kit."
    fi
}

# A kit carries its own pip, since an image may have none and no network to fetch it from.
kit_pip() {
    local pip=("$here"/wheels/pip-*.whl)
    "$1" "${pip[0]}/pip" --isolated --quiet --disable-pip-version-check --no-cache-dir "${@:2}" \
        --no-index --find-links "$here/wheels" --root-user-action ignore
}

# The venv sees the system's packages for lgpio, which PyPI has no wheel of for newer Pythons.
install_from_kit() {
    cmp -s "$here/wheels/SHA256SUMS" "$venv/kit" && "$venv/bin/regrasp-edge" --version &>/dev/null &&
        return
    python3 -m venv --clear --without-pip --system-site-packages "$venv"
    kit_pip "$venv/bin/python" install --ignore-installed regrasp-edge
    sync --file-system "$venv" # The mark of a finished install must not reach the card first.
    cp "$here/wheels/SHA256SUMS" "$venv/kit"
}

# With the internet, make a kit for this very system first. A failed download then changes nothing.
make_own_kit() {
    if [[ -z $root ]]; then
        apt-get update --quiet
        apt-get install --yes --quiet alsa-utils avahi-daemon bluez python3-lgpio python3-venv
    fi
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    bash "$here/make-kit.sh" "$scratch/kit" --native
    here=$scratch/kit
}

put() {
    cmp -s "$here/$1" "$root$2" || install -D --mode "$3" "$here/$1" "$root$2"
    chmod "$3" "$root$2"
}

install_files() {
    put regrasp.service /etc/systemd/system/regrasp.service 644
    put watchdog.conf /etc/systemd/system.conf.d/regrasp.conf 644
    put regrasp.rules /etc/udev/rules.d/90-regrasp.rules 644
    put sysusers.conf /etc/sysusers.d/regrasp.conf 644
    put sudoers /etc/sudoers.d/regrasp 440
    put sshd.conf /etc/ssh/sshd_config.d/regrasp.conf 644
    put cable.nmconnection /etc/NetworkManager/system-connections/regrasp-cable.nmconnection 600
    put regrasp-edge /usr/local/bin/regrasp-edge 755
    put config.toml /opt/regrasp/config.example.toml 644
    mkdir -p "$root/media/regrasp"
}

install_user_and_state() {
    local state=$root/var/lib/regrasp
    systemd-sysusers --root "${root:-/}" "$root/etc/sysusers.d/regrasp.conf"
    install --directory --mode 700 "$state"
    [[ -e $state/config.toml ]] || install --mode 600 "$here/config.toml" "$state/config.toml"
    if [[ $EUID == 0 ]]; then
        chown --recursive --no-dereference \
            "$(awk -F: '$1 == "regrasp" {print $3 ":" $4}' "$root/etc/passwd")" "$state"
    fi
}

start_services() {
    systemctl daemon-reload
    udevadm control --reload
    udevadm trigger --action add --subsystem-match tty --subsystem-match usb-serial
    systemctl enable --now ssh.service avahi-daemon.service ||
        echo "A laptop cannot reach this device until openssh-server and avahi-daemon are on it." >&2
    systemctl --no-block restart regrasp.service
}

read_arguments "$@"
check_system
[[ -d $here/wheels ]] || make_own_kit
if [[ -z $root && -e /etc/systemd/system/regrasp.service ]]; then
    systemctl stop regrasp.service
fi
install_from_kit
install_files
install_user_and_state
systemctl --root "${root:-/}" --quiet enable regrasp.service
[[ -n $root ]] || start_services
sync --file-system "$venv"
echo "Installed $("$venv/bin/regrasp-edge" --version)${root:+ under $root}."
echo "Next: name the headset in /var/lib/regrasp/config.toml, restart, and run regrasp-edge doctor."
