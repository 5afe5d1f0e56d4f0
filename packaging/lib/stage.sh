# shellcheck shell=bash
# What the .deb and the RPM share: the binary, and the tree of files around it.
#
# FACEPLATE_PROFILE  Cargo's profile. The default is release; dev is much quicker to build.
# FACEPLATE_BINARY   A binary to package, in place of building one.

. packaging/lib/tools.sh

# That of RHEL 8 and Debian 10.
oldest_glibc=2.28
profile=${FACEPLATE_PROFILE:-release}
target_directory=$(realpath -m "${CARGO_TARGET_DIR:-target}")
# shellcheck disable=SC2034 # The scripts that source this file use it.
version=$(sed -n '/^version = /{s/.*"\(.*\)"/\1/p;q}' Cargo.toml)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
umask 022

# build [RUST_TARGET]: sets `binary`. With a target it is linked for `oldest_glibc`, and without for this host.
build() {
  if [[ ${FACEPLATE_BINARY:-} ]]; then
    binary=$FACEPLATE_BINARY
  elif (($#)); then
    use_rust_for "$1"
    use_zig
    CARGO_INCREMENTAL=0 cargo zigbuild --locked --profile "$profile" --target "$1.$oldest_glibc" \
      --config "profile.$profile.package.faceplate.strip = true" >&2
    binary=$target_directory/$1/${profile/#dev/debug}/faceplate
  else
    cargo build --locked --profile "$profile" >&2
    binary=$target_directory/${profile/#dev/debug}/faceplate
  fi
}

# Runs `binary`, under qemu-user if it is for another processor.
run_binary() {
  case $(uname -m):$(LC_ALL=C readelf --file-header "$binary" | awk '/Machine:/ { print $2 }') in
  x86_64:AArch64)
    install_packages qemu-user libc6-arm64-cross
    qemu-aarch64 -L /usr/aarch64-linux-gnu "$binary" "$@"
    ;;
  x86_64:ARM)
    install_packages qemu-user libc6-armhf-cross
    qemu-arm -L /usr/arm-linux-gnueabihf "$binary" "$@"
    ;;
  *) "$binary" "$@" ;;
  esac
}

# Fills `root` with the files that every package has.
stage() {
  local doc=$root/usr/share/doc/faceplate
  install -D -m 755 "$binary" "$root/usr/bin/faceplate"
  run_binary assets "$root/usr" >/dev/null
  # The units that `assets` writes would prefer a faceplate in /usr/local/bin.
  install -m 644 packaging/*.service "$root/usr/lib/systemd/system/"
  gzip -9n "$root"/usr/share/man/man1/*
  install -D -m 644 config.example.toml "$root/etc/faceplate/config.toml"
  install -D -m 644 -t "$doc" README.md CHANGELOG.md
  install -D -m 644 -t "$doc/docs" docs/*.*
}

# The oldest C library that has every symbol that `binary` uses.
needed_glibc() {
  readelf --version-info --wide "$binary" | grep -oP 'Name: GLIBC_\K[0-9.]+' | sort -V | tail -n 1
}
