# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash disable=SC2154
# The quiet, incremental build behind ./run. Needs $root and packages.sh.

if [[ -n ${JADCE_BUILD_DIR-} ]]; then
    build=$(realpath -m -- "$JADCE_BUILD_DIR")
elif [[ -f $root/build/cmake_install.cmake ]]; then
    build=$root/build # configured by hand, and its settings are kept
else
    build=$root/build-run
fi

# One job a core, if there are 2.5 GB of memory for each.
job_count() {
    local jobs name kilobytes _
    jobs=$(nproc)
    if [[ -r /proc/meminfo ]] && read -r name kilobytes _ </proc/meminfo &&
        [[ $name == MemTotal: ]] && ((kilobytes / 2500000 < jobs)); then
        jobs=$((kilobytes / 2500000))
    fi
    echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((jobs > 0 ? jobs : 1))}"
}

# Runs a step with its output in a log. It is named only if it is slow, or fails.
quietly() {
    local step=$1 log=$build/run.log status=0
    shift
    {
        sleep 3 2>&-
        say "$step (log: $log)"
    } >/dev/null 9>&- &
    local announcer=$!
    "$@" >"$log" 2>&1 </dev/null 9>&- || status=$?
    kill "$announcer" 2>/dev/null || true
    ((status)) || return 0
    grep -m 20 -E 'error[: ]' "$log" >&2 || true
    tail -n 30 "$log" >&2
    has_apt || list_requirements
    die "this step failed: $* (log: $log)"
}

cached() { sed -n "s/^$1:[A-Z]*=//p" "$build/CMakeCache.txt"; }

# Configures a new build folder, or one that lacks one of the given -D settings.
configure() {
    local setting name stale=()
    if [[ ! -f $build/cmake_install.cmake ]]; then
        stale=(-DJADCE_UNITY=ON "$@")
        if [[ ! -f $build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
            stale+=(-G Ninja)
        fi
    elif [[ ! $(cached CMAKE_HOME_DIRECTORY) -ef $root ]]; then
        die "$build was made for $(cached CMAKE_HOME_DIRECTORY). Delete it, and try again."
    else
        for setting; do
            name=${setting#-D}
            [[ $(cached "${name%%[:=]*}") == "${setting#*=}" ]] || stale+=("$setting")
        done
    fi
    ((${#stale[@]} == 0)) || quietly "configuring" cmake -S "$root" -B "$build" "${stale[@]}"
}

# prepare "TARGETS" [-D SETTINGS]: builds them, sets $python, and exports the search paths.
prepare() {
    local targets
    read -ra targets <<<"$1"
    shift
    if has_apt; then
        install_packages "${packages[@]}"
    elif ! command -v cmake >/dev/null; then
        list_requirements
        exit 1
    fi

    mkdir -p "$build"
    {
        # Another ./run may be building in a second terminal.
        if command -v flock >/dev/null && ! flock -n 9; then
            say "waiting for another build in $build"
            flock 9
        fi
        configure "$@"
        quietly "building, which takes a few minutes the first time" \
            cmake --build "$build" -j "$(job_count)" --target "${targets[@]}"
    } 9>"$build/run.lock"

    # shellcheck disable=SC2034
    python=$(cached JADCE_PYTHON)
    export PATH=$build/bin:$PATH
    export PYTHONPATH=$build/site${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    export CMAKE_PREFIX_PATH=$build${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
}
