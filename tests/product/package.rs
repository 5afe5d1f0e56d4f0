//! The `.deb` named in `FACEPLATE_DEB`, unpacked outside the checkout. It is never installed.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::support::{Emulated, Process, succeed};

const NOBODY: u32 = 65534;
const UNITS: [&str; 2] = ["faceplate.service", "faceplate@.service"];

fn deb() -> String {
    std::env::var("FACEPLATE_DEB")
        .expect("set FACEPLATE_DEB to the path that packaging/build-deb prints")
}

fn unpack() -> TempDir {
    let root = tempfile::tempdir().unwrap();
    succeed(
        Command::new("dpkg-deb")
            .arg("--extract")
            .arg(deb())
            .arg(root.path()),
    );
    fs::set_permissions(root.path(), Permissions::from_mode(0o755)).unwrap();
    root
}

#[test]
#[ignore = "needs the package and lintian"]
fn lintian_has_no_error_or_warning() {
    succeed(
        Command::new("lintian")
            .args(["--allow-root", "--fail-on", "error,warning"])
            .arg(deb()),
    );
}

#[test]
#[ignore = "needs the package"]
fn it_holds_what_the_binary_can_write_and_keeps_the_config_at_upgrades() {
    let (root, prefix) = (unpack(), tempfile::tempdir().unwrap());
    succeed(
        Command::new(root.path().join("usr/bin/faceplate"))
            .arg("assets")
            .arg(prefix.path()),
    );
    let written = succeed(
        Command::new("find")
            .args([".", "-type", "f"])
            .current_dir(prefix.path()),
    );
    assert!(written.contains("faceplate-run.1"));
    for file in written.lines() {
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
    let root = unpack();
    let example = "usr/share/faceplate/examples/address/faceplate-address";
    for unit in UNITS
        .map(|name| format!("usr/lib/systemd/system/{name}"))
        .into_iter()
        .chain([format!("{example}@.service")])
    {
        // `verify` looks for the programs that a unit runs.
        let (path, inside) = (root.path().join(&unit), root.path().display());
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
    let (root, mut module) = (unpack(), Emulated::start("--model cfa635"));
    let (folder, is_root) = (
        module.directory.path().to_owned(),
        nix::unistd::geteuid().is_root(),
    );
    if is_root {
        // As the udev rule and the unit would.
        [&module.link, &folder]
            .into_iter()
            .for_each(|path| chown(path, Some(NOBODY), None).unwrap());
    }
    let faceplate = |arguments: &[&str]| {
        let mut command = Command::new(root.path().join("usr/bin/faceplate"));
        command.args(arguments).current_dir(root.path()).env_clear();
        command
            .env("FACEPLATE_SOCKET", folder.join("socket"))
            .env("STATE_DIRECTORY", &folder);
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };
    let mut daemon = Process::start(
        faceplate(&["run", "--config", "etc/faceplate/config.toml", "--device"]).arg(&module.link),
    );
    module.wait_for_text("CPU");
    succeed(&mut faceplate(&[
        "notify", "Unpacked", "--level", "critical",
    ]));
    module.wait_for_text("Unpacked");
    assert!(succeed(&mut faceplate(&["status"])).contains("CFA635"));
    daemon.signal(Signal::SIGTERM);
    assert!(daemon.wait_for_exit().success());
    assert_eq!(module.state().violations(), 0);
}
