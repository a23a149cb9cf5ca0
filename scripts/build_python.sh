#!/bin/sh
# Builds Python into the given folder, for a Debian 12 machine that reaches only its mirrors.
# The source is Debian 13's, fetched and verified by apt from the mirror that the machine uses.
set -eu
prefix=$1
. "$(dirname "$0")/system_packages.sh"
need_packages make xz-utils pkg-config debian-archive-keyring \
    libffi-dev libssl-dev zlib1g-dev libbz2-dev liblzma-dev libsqlite3-dev

mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
if [ -z "$mirror" ]; then
    echo "No Debian mirror is known. Run apt-get update, or install Python 3.12 yourself." >&2
    exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/none"
chmod 755 "$work"
keys=/usr/share/keyrings/debian-archive-keyring.gpg
echo "deb-src [signed-by=$keys] $mirror trixie main" >"$work/sources.list"
private_apt() {
    apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/none" \
        -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" "$@"
}
cd "$work"
private_apt update
private_apt source --download-only python3.13
tar xf python3.13_*.orig.tar.xz
cd Python-3.13*/
{
    ./configure --prefix="$prefix" --disable-test-modules --without-ensurepip \
        --without-static-libpython OPT="-O2 -DNDEBUG" &&
        make -j"$(nproc)" && make install
} >"$work/build.log" 2>&1 || { tail -n 30 "$work/build.log" >&2; exit 1; }
