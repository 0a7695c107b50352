# Shared by the scripts beside it. Source it, then call need_packages and need_virtualenv.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
in_parallel=(-n auto --dist loadgroup --no-loadscope-reorder) # see tests/scheduling.py

say() { echo "$(basename "$0"): $*" >&2; }

# Installs those of these Debian packages that are missing, or else names them and fails.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    say "if anything is missing, install your system's packages for: $*"
    return 0
  fi
  local missing=() package as_root=() known
  known=$(dpkg-query -W -f '${Status} ${Package};' "$@" 2>/dev/null) || true
  for package in "$@"; do
    [[ $known == *"ok installed $package;"* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID)); then
    as_root=(sudo)
    [[ -t 0 ]] || as_root+=(--non-interactive)
  fi
  say "installing ${missing[*]}"
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  "${apt[@]}" update >&2 || true # one stale source must not stop the rest
  if "${apt[@]}" install -y --no-remove --no-install-recommends "${missing[@]}" >/dev/null; then
    # OLA's package starts a daemon that would take the DMX ports. The tests run their own.
    if [[ " ${missing[*]} " == *" ola "* ]]; then
      "${as_root[@]}" /usr/sbin/invoke-rc.d olad stop >/dev/null 2>&1 || true
      "${as_root[@]}" /usr/sbin/update-rc.d olad disable >/dev/null 2>&1 || true
    fi
    # And FluidSynth's would start one at every login.
    if [[ " ${missing[*]} " == *" fluidsynth "* ]]; then
      "${as_root[@]}" systemctl --global disable fluidsynth.service >/dev/null 2>&1 || true
    fi
    return 0
  fi
  say "please run: sudo apt-get install ${missing[*]}"
  return 1
}

# python-rtmidi has wheels up to Python 3.12, so those versions come first.
find_python() {
  local candidate
  for candidate in ${PYTHON:-python3.12 python3.11 python3}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return 0
    fi
  done
  return 1
}

# Installs what it takes to build python-rtmidi, if the Python $1 has no wheel of it.
need_compiler() {
  "$1" -c 'import sys; sys.exit(sys.version_info < (3, 13))' || return 0
  need_packages g++ pkg-config libasound2-dev python3-dev
  pkg-config --exists jack || need_packages libjack-jackd2-dev || say "JACK may be left out"
}

# Makes .venv hold the project and the pins of requirements/$1.txt. Quick if it already does.
need_virtualenv() {
  local stamp=$venv/.installed-$1 wanted python
  wanted=$({ echo "$root"; cat "$root"/requirements/*.txt "$root/pyproject.toml"; } | cksum)
  [[ -x $venv/bin/python && $(cat "$stamp" 2>/dev/null) == "$wanted" ]] && return 0

  find_python >/dev/null || need_packages python3
  python=$(find_python) || { say "tsq needs Python 3.11 or later; set PYTHON to one"; return 1; }
  "$python" -c 'import ensurepip' 2>/dev/null || need_packages "$(basename "$python")-venv"
  need_compiler "$python"
  [[ $(/sbin/ldconfig -p 2>/dev/null) == *libasound.so.2* || $OSTYPE != linux* ]] ||
    need_packages libasound2-dev || say "without ALSA's library only OSC can be played"
  say "setting up $venv"
  "$venv/bin/python" -m pip --version >/dev/null 2>&1 || "$python" -m venv --clear "$venv"
  "$venv/bin/python" -m pip install -qq -r "$root/requirements/$1.txt" -e "$root" >&2
  echo "$wanted" >"$stamp"
}
