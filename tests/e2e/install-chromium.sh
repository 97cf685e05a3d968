#!/bin/sh
# Installs Debian's Chromium if there is no browser. It never fails, so that the other tests still run.
for name in chromium chromium-browser google-chrome; do
    command -v "$name" >/dev/null && exit 0
done

as_root=
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if command -v apt-get >/dev/null && $as_root true 2>/dev/null; then
    echo "Installing Chromium for the desk screen's tests" >&2
    $as_root apt-get -qq update
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
        chromium fonts-dejavu-core >/dev/null && exit 0
fi
echo "Chromium could not be installed: the desk screen's tests will fail until it is on PATH" >&2
