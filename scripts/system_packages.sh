# need_packages NAME...: installs Debian packages as root, and otherwise prints the command.
need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is no Debian system. Make sure that it has the likes of: $*"
        return
    fi
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    if [ "$(id -u)" -ne 0 ]; then
        echo "Some system packages are missing. Run this, and then try again:" >&2
        echo "    sudo apt-get update && sudo apt-get install -y$missing" >&2
        exit 1
    fi
    echo "Installing$missing"
    # One unreachable third-party source must not stop the installation.
    apt-get update -qq || true
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
}
