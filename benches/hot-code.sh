#!/usr/bin/env bash
# Rewrites hot-code.txt: the functions that a settled daemon runs, which build.rs has the linker put side by side.
# Run it when `cargo bench -- work` shows that memory has crept up. It needs valgrind and nm, and takes a few minutes.
set -euo pipefail
cd "$(dirname "$0")/.."

if (($#)); then
  binary=$1
else
  cargo rustc --release --bin faceplate -- -C strip=none
  binary=target/release/faceplate
fi
folder=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -r "$folder"' EXIT

daemons=()
# Takes the emulator's flags, and the config on standard input.
start() {
  local files=$folder/${#daemons[@]}
  cat >"$files.toml"
  "$binary" emulate --link "$files.lcd" "$@" </dev/null >/dev/null &
  FACEPLATE_SOCKET=$files.socket STATE_DIRECTORY=$folder valgrind -q --tool=callgrind --demangle=no \
    --compress-strings=no --callgrind-out-file="$files.profile" \
    "$binary" run --config "$files.toml" --device "$files.lcd" 2>/dev/null &
  daemons+=($!)
}

start --model cfa635 <<'END'
[[page]]
name = "figures"
lines = ["{time %H:%M:%S}", "CPU {cpu.usage:>4}", "Mem{fill}{memory.used:.1}", "Rx {net[lo].rx} {net.rx:>6}"]
END
start --model cfa635 <<<'display.rotate = "4s"'
start --model cfa633 --fans 1 --probe 2801000000000029 <<'END'
probes.inlet = "2801000000000029"
watchdog.timeout = "60s"
fan = [{ port = 1, sensors = ["temp[inlet]"], curve = [[20, 30], [45, 100]] }]
END

sleep 15
callgrind_control --zero "${daemons[@]}" &>/dev/null
sleep 65
callgrind_control --dump "${daemons[@]}" &>/dev/null

nm --defined-only --format=just-symbols "$binary" >"$folder/functions"

# In a group for each daemon, the plainest first. Hashes differ from build to build, so they become wildcards.
# Left out are callers that only wait for the daemon, and the one name that the bodies of all threads share.
{
  echo "# Written by benches/hot-code.sh."
  for profile in "$folder"/*.profile.1; do
    echo
    sed -nE "s/^fn=([^']*).*/\1/p" "$profile" | grep -Fxf "$folder/functions" |
      sed -E 's/17h[0-9a-f]{16}E.*//; s/^(_R[^.]*)\..*/\1/; /^_R/s/Cs[0-9A-Za-z]+_/*/g; /^_R/s/B[0-9A-Za-z]{1,2}_/*/g' |
      LC_ALL=C sort
  done | awk '!/3cli|short_backtrace/ && (!$0 || !seen[$0]++)'
} >hot-code.txt
