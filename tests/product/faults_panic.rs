//! A panic in any one thread ends the process. The daemon has no switch for that: a preloaded library makes calls
//! fail, in one thread, that the standard library trusts never to.

use std::fs;
use std::net::TcpStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::faults::{GUARDED, MODULE, at_full_power, dim, full_pipe, is_guarded, redirected};
use crate::support::{Daemon, Emulated, free_port};

const BUSY: &str = "
    [source.one]\ncommand = ['echo', '1']\ninterval = '1s'
    [source.trigger]\nfile = 'trigger'\ninterval = '1s'
    [[page]]\nlines = ['{source[one]} {disk.free}']
    [[alert]]\nwhen = 'source[trigger] > 0'\ncommand = ['true']\n";

/// Runs a daemon until `thread` is made to panic. The thread must then have something to do.
fn strike(library: &Path, thread: &str, redirection: &str) -> (Emulated, Daemon) {
    let mut module = Emulated::start(MODULE);
    let directory = module.directory.path().to_owned();
    let _reader = full_pipe(&directory.join("log"));
    // Saving fails, and so has something to log.
    fs::write(directory.join("state"), "").unwrap();
    let config = if ["command", "source"].contains(&thread) {
        format!("{GUARDED}{BUSY}")
    } else {
        GUARDED.into()
    };
    let port = free_port();
    let config = if thread == "lcdproc" {
        format!("{config}[lcdproc]\nlisten = '127.0.0.1:{port}'")
    } else {
        config
    };
    let mut command = redirected(
        &Daemon::command(&module, "", &config),
        redirection,
        &directory.join("log"),
    );
    command
        .current_dir(&directory)
        .env("LD_PRELOAD", library)
        .env("FAILING_THREAD", thread)
        .env("RUST_BACKTRACE", "0");
    let mut daemon = Daemon::spawn(&module, &mut command);
    module.wait_for("a slow fan and a watchdog", is_guarded);
    fs::write(directory.join("trigger"), "1").unwrap();
    match thread {
        "faceplate" => daemon.process.signal(Signal::SIGTERM),
        "listener" | "client" | "reload" => drop(daemon.call(&["reload"])),
        "lcdproc" => drop(TcpStream::connect(("127.0.0.1", port))),
        "save" => dim(&daemon),
        _ => {}
    }
    let ending = daemon.process.wait_for_exit();
    assert!(ending.signal().is_some(), "{thread}: {ending}");
    (module, daemon)
}

#[test]
#[ignore = "needs rustc, and a build that is linked to glibc"]
fn a_panic_in_any_thread_ends_the_process() {
    let directory = tempfile::tempdir().unwrap();
    let library = directory.path().join("failing.so");
    let source = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/product/faults_preload.rs"
    );
    let mut rustc = Command::new("rustc");
    assert!(
        rustc
            .args(["--edition=2024", "--crate-type=cdylib", source, "-o"])
            .arg(&library)
            .status()
            .unwrap()
            .success()
    );
    std::thread::scope(|scope| {
        let library = &library;
        for thread in [
            "faceplate",
            "link",
            "reload",
            "menu",
            "collector",
            "listener",
            "client",
            "command",
            "source",
            "save",
            "lcdproc",
        ] {
            scope.spawn(move || {
                let (mut module, daemon) = strike(library, thread, "");
                daemon
                    .process
                    .wait_for_error(&format!("thread '{}'", thread.replace("faceplate", "main")));
                module.wait_for("full power", at_full_power);
            });
        }
        // Nor may the panic's own message, to a log that nobody reads, keep it alive.
        strike(library, "listener", "2>\"$LOG\"");
    });
}
