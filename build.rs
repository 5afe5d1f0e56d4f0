//! Has the linker put the code that a settled daemon runs side by side, in optimised builds.
//!
//! The kernel maps a program 64 KiB at a time, so a little code strewn over the whole file keeps all of it in
//! memory. Only the order changes: with a stale list, or a linker that takes no such script, all works as before.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const HOT: &str = "hot-code.txt";
/// Next to the hot code, so that what the list has missed in these costs little.
const WARM: &str = "*faceplate*daemon* *faceplate*metrics* *faceplate*panel* *faceplate*protocol* \
    *faceplate*safety* *faceplate*screen* *short_backtrace*";
/// Out of the way of everything else.
const COLD: &str = "*addr2line* *clap* *crossterm* *demangle* *emulator* *faceplate*cli* \
    *faceplate*config* *gimli* *miniz* *serde* *strsim* *toml* *unicode_norm*";

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed={HOT}");
    if env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        return Ok(());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let (list, script) = (fs::read_to_string(HOT)?, out.join("layout.ld"));
    let hot: String = list.split("\n\n").skip(1).map(inputs).collect();
    let text = format!(
        "SECTIONS {{ .text.hot : {{ {hot} }} .text.cold : {{ {} }} .text.warm : {{ {} }} }} INSERT AFTER .text;\n",
        inputs(COLD),
        inputs(WARM),
    );
    fs::write(&script, text)?;
    let argument = format!("-Wl,-T,{}", script.display());
    if links_with(&argument, &out) {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}

/// The linker script's words for the sections of the functions that begin with any of `names`.
fn inputs(names: &str) -> String {
    let patterns: String =
        names.split_whitespace().map(|name| format!(" .text.{name}* .text.unlikely.{name}*")).collect();
    format!("*({patterns} )\n")
}

/// Tries it on an empty program, with this build's compiler, target and linker.
fn links_with(argument: &str, out: &Path) -> bool {
    let setting = |name| env::var(name).unwrap_or_default();
    let source = out.join("probe.rs");
    let mut rustc = Command::new(setting("RUSTC"));
    rustc.arg(&source).arg("--out-dir").arg(out).args(["--target", &setting("TARGET")]);
    rustc.args(setting("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.arg(format!("-Clink-arg={argument}"));
    fs::write(source, "fn main() {}").is_ok() && rustc.output().is_ok_and(|output| output.status.success())
}
