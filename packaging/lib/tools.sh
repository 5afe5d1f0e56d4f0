# shellcheck shell=bash
# Fetches the tools for packages and for other hosts. Scripts source this file from the top of the checkout.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/faceplate

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are missing. It removes none.
install_packages() {
  local package missing=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  command -v apt-get >/dev/null || fail "this needs Debian or Ubuntu, to install ${missing[*]}"
  echo "Installing ${missing[*]}" >&2
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends --no-remove \
    -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2
}

# use_python_tools NAME REQUIREMENT...: puts prebuilt programs from PyPI on the PATH.
use_python_tools() {
  local venv=$cache/$1
  shift
  if [[ $(cat "$venv/requirements" 2>/dev/null) != "$*" ]]; then
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile --only-binary :all: "$@" >&2
    echo "$*" >"$venv/requirements"
  fi
  PATH=$venv/bin:$PATH
}

# Zig links for any processor, and against an older C library than this host's.
use_zig() {
  use_python_tools zig cargo-zigbuild==0.24.0 ziglang==0.15.2
}

# Makes cargo able to compile for a target: with rustup if that works, and otherwise with Debian's compiler.
use_rust_for() {
  [[ ! -d $(rustc --print target-libdir --target "$1") ]] || return 0
  # Once rustup has failed, it is not asked again. Without a route to its server, it would wait for minutes.
  if [[ ! -d $cache/rustc-web ]] && command -v rustup >/dev/null && timeout 30 rustup target add "$1" >&2; then
    return 0
  fi
  use_debian_rust
}

# Debian 12's rustc-web conflicts with other compilers, so it is unpacked and not installed.
use_debian_rust() {
  local folder=$cache/rustc-web
  [[ -d $folder ]] || unpack_debian_rust "$folder"
  export RUSTC=$folder/rustc
}

unpack_debian_rust() {
  local folder=$1 draft=$1.new architecture deb rust_libraries
  echo "Unpacking Debian's rustc-web in $folder" >&2
  rm -rf "$draft"
  mkdir -p "$draft"/apt/{lists/partial,debs}
  # With package lists of its own, apt needs no root, and the host gains no foreign architecture.
  local apt=(-o "Dir::State::Lists=$draft/apt/lists" -o "Dir::Cache=$draft/apt" -o "APT::Sandbox::User=$(id -un)")
  local packages=(rustc-web rust-web-src)
  for architecture in $(printf '%s\n' "$(dpkg --print-architecture)" arm64 armhf i386 | sort -u); do
    apt+=(-o "APT::Architectures::=$architecture")
    packages+=("libstd-rust-web-dev:$architecture")
  done
  apt-get "${apt[@]}" update -qq >&2
  apt-cache "${apt[@]}" show rustc-web &>/dev/null ||
    fail "rustup cannot add the target, and apt has no rustc-web: install rustup, or build on Debian 12"
  mapfile -t rust_libraries < <(apt-cache "${apt[@]}" depends --recurse --important rustc-web |
    grep -E '^lib(std-rust-web-[0-9.]+|llvm[0-9]+|z3-[0-9]+|edit[0-9]+|xml2)$')
  (cd "$draft/apt/debs" && apt-get "${apt[@]}" download -qq "${packages[@]}" "${rust_libraries[@]}" >&2)
  for deb in "$draft"/apt/debs/*.deb; do
    dpkg-deb --extract "$deb" "$draft"
  done
  rm -rf "$draft/apt"
  cat >"$draft/rustc" <<END
#!/bin/sh
LD_LIBRARY_PATH='$folder/usr/lib/$(cc -dumpmachine):$folder/usr/lib' exec '$folder/usr/bin/rustc' --sysroot '$folder/usr' "\$@"
END
  chmod +x "$draft/rustc"
  mv "$draft" "$folder"
}
