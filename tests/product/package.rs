//! The `.deb` named in `FACEPLATE_DEB`, unpacked outside the checkout. It is never installed.

mod arm;
mod rpm;

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::support::{Daemon, Emulated, Process, succeed};

const NOBODY: u32 = 65534;
const UNITS: [&str; 2] = ["faceplate.service", "faceplate@.service"];
/// What docs/installing.md promises for the ARM packages and the RPM.
const OLDEST_GLIBC: &str = "2.28";

fn deb() -> PathBuf {
    let path = std::env::var_os("FACEPLATE_DEB");
    path.expect("set FACEPLATE_DEB to the path that packaging/build-deb prints")
        .into()
}

fn other_package(name: &str) -> PathBuf {
    let folder = std::env::var_os("FACEPLATE_OTHER_PACKAGES")
        .expect("set FACEPLATE_OTHER_PACKAGES to the path that .ci/other-packages prints");
    Path::new(&folder).join(name)
}

fn unpack(deb: &Path) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    succeed(
        Command::new("dpkg-deb")
            .arg("--extract")
            .arg(deb)
            .arg(root.path()),
    );
    fs::set_permissions(root.path(), Permissions::from_mode(0o755)).unwrap();
    root
}

/// The paths of the ordinary files under `root`, relative to it.
fn files_in(root: &Path) -> BTreeSet<String> {
    let mut find = Command::new("find");
    find.arg(root).args(["-type", "f", "-printf", "%P\n"]);
    succeed(&mut find).lines().map(String::from).collect()
}

fn control_field(deb: &Path, name: &str) -> String {
    let value = succeed(Command::new("dpkg-deb").arg("--field").arg(deb).arg(name));
    value.trim().to_owned()
}

fn run_lintian(deb: &Path) {
    succeed(
        Command::new("lintian")
            .args(["--allow-root", "--fail-on", "error,warning"])
            .arg(deb),
    );
}

#[test]
#[ignore = "needs the package and lintian"]
fn lintian_has_no_error_or_warning() {
    run_lintian(&deb());
}

#[test]
#[ignore = "needs the package"]
fn it_holds_what_the_binary_can_write_and_keeps_the_config_at_upgrades() {
    let root = unpack(&deb());
    let prefix = tempfile::tempdir().unwrap();
    succeed(
        Command::new(root.path().join("usr/bin/faceplate"))
            .arg("assets")
            .arg(prefix.path()),
    );
    let written = files_in(prefix.path());
    assert!(written.contains("share/man/man1/faceplate-run.1"));
    for file in written {
        let file = file.replace("site-functions", "vendor-completions")
            + if file.ends_with(".1") { ".gz" } else { "" };
        assert!(root.path().join("usr").join(&file).is_file(), "{file}");
    }
    assert!(
        root.path()
            .join("usr/share/doc/faceplate/docs/installing.md")
            .is_file()
    );
    let kept = succeed(
        Command::new("dpkg-deb")
            .arg("--info")
            .arg(deb())
            .arg("conffiles"),
    );
    assert_eq!(kept.trim(), "/etc/faceplate/config.toml");
}

#[test]
#[ignore = "needs the package and systemd-analyze"]
fn the_units_are_valid_and_hardened() {
    let root = unpack(&deb());
    let example = "usr/share/faceplate/examples/address/faceplate-address";
    for unit in UNITS
        .map(|name| format!("usr/lib/systemd/system/{name}"))
        .into_iter()
        .chain([format!("{example}@.service")])
    {
        // `verify` looks for the programs that a unit runs.
        let path = root.path().join(&unit);
        let inside = root.path().display();
        let text = fs::read_to_string(&path)
            .unwrap()
            .replace("=/usr/bin/", &format!("={inside}/usr/bin/"));
        fs::write(
            &path,
            text.replace(
                "=/usr/local/bin/faceplate-address",
                &format!("={inside}/{example}"),
            ),
        )
        .unwrap();
        let mut verify = Command::new("systemd-analyze");
        verify
            .args(["verify", "--recursive-errors=no"])
            .arg(&path)
            .env("MANPATH", root.path().join("usr/share/man"));
        let output = verify.output().unwrap();
        // A misspelt key is only a warning.
        assert_eq!(
            (
                output.status.code(),
                &*String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), ""),
            "{unit}"
        );
    }
    for unit in UNITS {
        let path = root.path().join("usr/lib/systemd/system").join(unit);
        succeed(
            Command::new("systemd-analyze")
                .args(["security", "--offline=true", "--threshold=30"])
                .arg(path),
        );
    }
}

#[test]
#[ignore = "needs the package"]
fn unpacked_it_shows_pages_and_takes_a_message_without_root() {
    // `env` only starts the program.
    drive_a_module(unpack(&deb()).path(), &["/usr/bin/env"]);
}

/// Runs the daemon under `root` on an emulated module, without root. `launcher` goes before the program's name.
fn drive_a_module(root: &Path, launcher: &[&str]) {
    let mut module = Emulated::start("--model cfa635");
    let folder = module.directory.path().to_owned();
    let is_root = nix::unistd::geteuid().is_root();
    if is_root {
        // As the udev rule and the unit would.
        for path in [&module.link, &folder] {
            chown(path, Some(NOBODY), None).unwrap();
        }
    }
    let config = folder.join("config.toml");
    let packaged = fs::read_to_string(root.join("etc/faceplate/config.toml")).unwrap();
    fs::write(&config, &packaged).unwrap();
    let faceplate = |arguments: &[&str]| {
        let mut command = Command::new(launcher[0]);
        command
            .args(&launcher[1..])
            .arg(root.join("usr/bin/faceplate"))
            .args(arguments);
        command.current_dir(root).env_clear();
        command
            .env("FACEPLATE_SOCKET", folder.join("socket"))
            .env("STATE_DIRECTORY", &folder)
            // The health of the machine that runs the tests must not take the screen.
            .env("FACEPLATE_HOST_ROOT", folder.join("no-host"));
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };
    let mut daemon = Process::start(
        faceplate(&["run", "--config"])
            .arg(&config)
            .arg("--device")
            .arg(&module.link),
    );
    module.wait_for_text("CPU");

    let page = "[display]\nbuiltin_pages = false\n[[page]]\nlines = ['Cores {cpu.cores}']";
    fs::write(
        &config,
        Daemon::text(&format!("{page}\n[watchdog]\ntimeout = '200s'")),
    )
    .unwrap();
    module.wait_for("the number of cores", |state| {
        let count = state.rows()[0].strip_prefix("Cores");
        count.is_some_and(|count| count.trim().parse::<u32>().is_ok())
    });
    module.wait_for("an armed watchdog", |state| state["watchdog_s"] == 200);
    module.control("tap enter");
    module.wait_for_text("Menu");
    module.control("tap exit");

    succeed(&mut faceplate(&[
        "notify", "Unpacked", "--level", "critical",
    ]));
    module.wait_for_text("Unpacked");
    assert!(succeed(&mut faceplate(&["status"])).contains("CFA635"));
    daemon.signal(Signal::SIGTERM);
    assert!(daemon.wait_for_exit().success());
    let state = module.state();
    assert!(state["watchdog_s"].is_null());
    assert_eq!(state.violations(), 0);
}
