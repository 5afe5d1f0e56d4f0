//! The RPM, installed into a scratch root. Its scripts run inside that root, where they cannot reach this host.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::{OLDEST_GLIBC, deb, drive_a_module, files_in, other_package, unpack};
use crate::support::succeed;

const CONFIG: &str = "etc/faceplate/config.toml";
const SERVICE_LINK: &str = "etc/systemd/system/multi-user.target.wants/faceplate.service";
const INSTANCE_LINK: &str = "etc/systemd/system/multi-user.target.wants/faceplate@rear.service";
const TIMER_LINK: &str = "etc/systemd/system/timers.target.wants/faceplate-health.timer";

/// Lists the units in `/running`, and notes every other call, and whether the daemon's binary was still there.
const STAND_IN_SYSTEMCTL: &str = r#"#!/bin/sh
if [ "$1" = list-units ]; then
    while read -r unit; do echo "$unit loaded active running"; done </running
elif [ -e /usr/bin/faceplate ]; then
    echo "$*" >>/calls
else
    echo "$* (no binary)" >>/calls
fi
"#;

fn rpm() -> PathBuf {
    let version = env!("CARGO_PKG_VERSION");
    other_package(&format!(
        "faceplate-{version}-1.{}.rpm",
        std::env::consts::ARCH
    ))
}

struct ScratchRoot(TempDir);

impl ScratchRoot {
    /// Holds copies of the programs that the package's scripts run, with their libraries.
    fn new() -> Self {
        let root = Self(tempfile::tempdir().unwrap());
        fs::set_permissions(root.0.path(), Permissions::from_mode(0o755)).unwrap();
        let programs = [
            "/bin/sh",
            "/bin/rm",
            "/bin/systemctl",
            "/bin/systemd-sysusers",
        ];
        let listing = succeed(
            Command::new("ldd")
                .args(programs)
                .arg(env!("CARGO_BIN_EXE_faceplate")),
        );
        let words = listing.split_whitespace();
        let libraries = words.filter(|word| word.starts_with('/') && !word.ends_with(':'));
        for file in libraries.chain(programs) {
            let copy = root.path(&file[1..]);
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::copy(file, copy).unwrap();
        }
        // Older C libraries had these apart, so a binary that is linked for one still names them.
        for name in [
            "libdl.so.2",
            "libpthread.so.0",
            "libutil.so.1",
            "librt.so.1",
        ] {
            let file = format!("/lib/{}-linux-gnu/{name}", std::env::consts::ARCH);
            fs::copy(&file, root.path(&file[1..])).unwrap();
        }
        root.write("dev/null", "");
        root
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// Returns what it printed on standard error. The user namespace lets any user change root.
    fn rpm(&self, arguments: &[&str]) -> String {
        let mut command = Command::new("unshare");
        command.args([
            "--map-root-user",
            "rpm",
            "--force-debian",
            "--nodeps",
            "--root",
        ]);
        let output = command.arg(self.0.path()).args(arguments).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr).into_owned();
        // rpm itself succeeds after most scripts that fail.
        assert!(
            output.status.success()
                && !errors.contains("scriptlet failed")
                && !errors.contains("not found"),
            "{errors}"
        );
        errors
    }

    fn install(&self) {
        self.rpm(&["--install", rpm().to_str().unwrap()]);
    }

    /// This runs the scripts as an upgrade does: the new package's, then the old one's.
    fn upgrade(&self) -> String {
        self.rpm(&["--reinstall", rpm().to_str().unwrap()])
    }

    fn remove(&self) {
        self.rpm(&["--erase", "faceplate"]);
    }

    fn systemctl(&self, arguments: &[&str]) {
        succeed(
            Command::new("systemctl")
                .arg("--root")
                .arg(self.0.path())
                .args(arguments),
        );
    }

    /// The stand-in's calls since the last time.
    fn take_calls(&self) -> Vec<String> {
        let calls = self.read("calls");
        self.write("calls", "");
        calls.lines().map(String::from).collect()
    }
}

fn query(flag: &str) -> String {
    let database = tempfile::tempdir().unwrap();
    let mut command = Command::new("rpm");
    command.arg("--dbpath").arg(database.path());
    succeed(command.args(["--query", "--package", flag]).arg(rpm()))
}

#[test]
#[ignore = "needs the packages and rpmlint"]
fn rpmlint_has_no_error_or_warning() {
    let config = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/rpm/rpmlint.toml");
    succeed(
        Command::new("rpmlint")
            .args(["--strict", "--config", config])
            .arg(rpm()),
    );
}

#[test]
#[ignore = "needs the packages and rpm"]
fn it_needs_no_later_c_library_than_the_manual_says() {
    let requirements = query("--requires");
    let versions = requirements.split("(GLIBC_").skip(1);
    let versions = versions.map(|rest| rest.split_once(')').unwrap().0);
    let numbers = |version: &&str| -> Vec<u32> {
        version
            .split('.')
            .map(|number| number.parse().unwrap())
            .collect()
    };
    assert_eq!(versions.max_by_key(numbers), Some(OLDEST_GLIBC));
}

#[test]
#[ignore = "needs the packages, rpm and systemd"]
fn installed_it_has_the_files_of_the_deb_and_drives_a_module() {
    let root = ScratchRoot::new();
    root.install();
    let deb = unpack(&deb());
    for file in files_in(deb.path()) {
        let is_only_for_debian = ["/lintian/", "/copyright", "/changelog."]
            .iter()
            .any(|part| file.contains(part));
        if is_only_for_debian || file == "usr/bin/faceplate" {
            continue;
        }
        let installed = root.path(&file.replace("vendor-completions", "site-functions"));
        assert!(
            fs::read(installed).ok() == fs::read(deb.path().join(&file)).ok(),
            "{file}"
        );
    }
    drive_a_module(root.0.path(), &["/usr/bin/env"]);
}

#[test]
#[ignore = "needs the packages, rpm and systemd"]
fn the_admins_config_and_choice_of_units_are_kept() {
    let root = ScratchRoot::new();
    root.install();
    assert!(root.read("etc/passwd").contains("faceplate:"));
    assert!(root.path(SERVICE_LINK).is_symlink());
    assert!(root.path(TIMER_LINK).is_symlink());
    // `n` is for "noreplace": a later release's example goes beside the admin's file.
    let flags = query("--queryformat=[%{FILEFLAGS:fflags} %{FILENAMES}\n]");
    assert!(flags.contains(&format!("cn /{CONFIG}\n")), "{flags}");

    root.write(CONFIG, "# mine\n");
    root.write("var/lib/faceplate/settings.json", "{}");
    root.systemctl(&["disable", "faceplate.service"]);
    root.systemctl(&["enable", "faceplate@rear.service"]);
    root.upgrade();
    assert_eq!(root.read(CONFIG), "# mine\n");
    assert!(!root.path(SERVICE_LINK).is_symlink());
    assert!(root.path(INSTANCE_LINK).is_symlink());
    assert!(root.path(TIMER_LINK).is_symlink());

    root.remove();
    assert_eq!(root.read(&format!("{CONFIG}.rpmsave")), "# mine\n");
    assert_eq!(root.read("var/lib/faceplate/settings.json"), "{}");
    for name in [
        INSTANCE_LINK,
        TIMER_LINK,
        "usr/bin/faceplate",
        "usr/share/faceplate",
    ] {
        assert!(root.path(name).symlink_metadata().is_err(), "{name}");
    }
}

#[test]
#[ignore = "needs the packages, rpm and systemd"]
fn a_running_daemon_is_restarted_only_if_it_would_start_and_is_stopped_before_removal() {
    let root = ScratchRoot::new();
    root.write("bin/systemctl", STAND_IN_SYSTEMCTL);
    fs::create_dir_all(root.path("run/systemd/system")).unwrap();
    root.install();
    assert_eq!(
        root.take_calls(),
        [
            "--quiet --no-reload enable faceplate.service faceplate-health.timer",
            "daemon-reload",
            "start faceplate.service faceplate-health.timer",
        ]
    );

    root.write("running", "faceplate.service\nfaceplate@rear.service\n");
    root.write("etc/faceplate/rear.toml", "[watchdog");
    let errors = root.upgrade();
    assert_eq!(
        root.take_calls(),
        ["daemon-reload", "try-restart faceplate.service"]
    );
    assert!(
        errors.contains("Correct /etc/faceplate/rear.toml, then restart faceplate@rear.service"),
        "{errors}"
    );

    root.write("run/faceplate.health/report.json", "{}");
    root.remove();
    assert_eq!(
        root.take_calls(),
        [
            "stop faceplate.service",
            "stop faceplate@rear.service",
            "--quiet --no-reload disable faceplate.service faceplate@.service faceplate-health.timer",
            "daemon-reload (no binary)",
        ]
    );
    assert!(!root.path("run/faceplate.health").exists());
}
