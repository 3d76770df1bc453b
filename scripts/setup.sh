# Shared by the scripts: installs what is missing on Debian or Ubuntu, and nothing twice.
# shellcheck shell=bash
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENVS=${GEOIDKIT_VENVS:-$ROOT/.venv}
SYSTEM_PYTHON=/usr/bin/python3 # QGIS runs on this one, whichever python3 is first on PATH
export QT_QPA_PLATFORM=${QT_QPA_PLATFORM:-offscreen} PIP_DISABLE_PIP_VERSION_CHECK=1

# apt_install PACKAGE...
apt_install() {
    local missing=() package root=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This script sets itself up on Debian and Ubuntu only. It needs: ${missing[*]}" >&2
        return 1
    fi
    echo "Installing ${missing[*]}"
    [ "$(id -u)" = 0 ] || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Without OpenBLAS, Debian's numpy multiplies matrices some twenty times more slowly.
install_qgis() {
    apt_install qgis python3-qgis qgis-providers libopenblas0-pthread \
        python3-{gdal,numpy,scipy,pyproj,matplotlib}
}

# make_venv NAME [--system-site-packages] REQUIREMENT...
make_venv() {
    local venv=$VENVS/$1 options=()
    shift
    [ "$(cat "$venv/requirements" 2>/dev/null)" != "$*" ] || return 0
    local wanted="$*"
    if [ "$1" = --system-site-packages ]; then
        options=("$1")
        shift
        # QGIS is built against the system's numpy, so pip must not replace it.
        set -- "$@" "$("$SYSTEM_PYTHON" -c 'import numpy; print("numpy==" + numpy.__version__)')" \
            "$("$SYSTEM_PYTHON" -c 'import scipy; print("scipy==" + scipy.__version__)')"
    fi
    apt_install python3-venv
    echo "Making the environment $venv"
    "$SYSTEM_PYTHON" -m venv --clear "${options[@]}" "$venv"
    "$venv/bin/pip" install -qq --no-compile "$@"
    echo "$wanted" >"$venv/requirements"
}

LIBRARY=(numpy scipy pyproj rasterio)
TEST_TOOLS=(pytest pytest-xdist hypothesis boule pyharm distributed)

make_qgis_venv() {
    install_qgis
    apt_install proj-bin gdal-bin python3-rasterio
    make_venv qgis --system-site-packages "${TEST_TOOLS[@]}"
}

make_plain_venv() {
    make_venv plain "${LIBRARY[@]}" "${TEST_TOOLS[@]}" ruff mypy bandit hatchling
}

# Sets SCRATCH, a temporary folder, with this checkout as $SCRATCH/plugins/geoidkit: a clone can
# have any name, and Python, QGIS and mypy all need that one.
link_package() {
    SCRATCH=$(mktemp -d)
    trap 'rm -rf "$SCRATCH"' EXIT
    mkdir "$SCRATCH/plugins"
    ln -s "$ROOT" "$SCRATCH/plugins/geoidkit"
}

# qgis_process WORD...: the real one, in a scratch profile. Debian 12's wrapper script is broken.
qgis_process() {
    local program
    program=$(type -P qgis_process.bin || type -P qgis_process)
    PATH=/usr/bin:/bin XDG_RUNTIME_DIR=$SCRATCH QGIS_CUSTOM_CONFIG_PATH=$SCRATCH/profile \
        QGIS_PLUGINPATH=$SCRATCH/plugins "$program" "$@"
}

# in_window SCRIPT: runs a script that uses scripts/window.py in the real QGIS window, under Xvfb,
# in a new profile that fetches no news.
in_window() {
    local profile
    profile=$(mktemp -d -p "$SCRATCH")
    mkdir -p "$profile/profiles/default/QGIS"
    printf '%s\n' '[core]' 'NewsFeed\httpsfeedqgisorg\disabled=true' \
        '[app]' 'plugin_installer\checkOnStart=false' >"$profile/profiles/default/QGIS/QGIS3.ini"
    PATH=/usr/bin:/bin PYTHONPATH=$ROOT/scripts QT_QPA_PLATFORM=xcb XDG_RUNTIME_DIR=$SCRATCH \
        xvfb-run --auto-servernum --server-args='-screen 0 1600x1000x24' \
        qgis --nologo --noversioncheck --profiles-path "$profile" --code "$1"
}
