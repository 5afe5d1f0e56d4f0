//! The worked example that sets an address. Its PATH holds stand-ins alone, so it cannot reach this host's network.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Daemon, Emulated};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/examples/address");

struct Appliance {
    folder: TempDir,
    /// The unit that `systemctl is-active` says is running.
    manager: &'static str,
    /// What NetworkManager has on the interface.
    connection: &'static str,
}

impl Appliance {
    fn new(manager: &'static str, connection: &'static str) -> Self {
        let appliance = Self {
            folder: tempfile::tempdir().unwrap(),
            manager,
            connection,
        };
        let stand_in =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/product/service_address.sh");
        for name in ["systemctl", "networkctl", "nmcli", "sync"] {
            symlink(&stand_in, appliance.file(name)).unwrap();
        }
        symlink("/bin/mv", appliance.file("mv")).unwrap();
        appliance
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn surround<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("PATH", self.folder.path())
            .env("NETWORK_DIRECTORY", self.folder.path());
        command
            .env("INTERFACE", "lan0")
            .env("MANAGER", self.manager)
            .env("CONNECTION", self.connection)
    }

    fn run(&self, arguments: &[&str]) -> Result<(), String> {
        let mut command = Command::new(format!("{EXAMPLE}/faceplate-address"));
        let output = self
            .surround(&mut command)
            .args(arguments)
            .output()
            .unwrap();
        output
            .status
            .success()
            .then_some(())
            .ok_or(String::from_utf8_lossy(&output.stderr).trim().to_owned())
    }

    fn calls(&self) -> String {
        fs::read_to_string(self.file("calls")).unwrap_or_default()
    }
}

#[test]
fn the_menu_entry_starts_the_unit_with_what_the_editor_holds() {
    let appliance = Appliance::new("", "");
    let entry = fs::read_to_string(format!("{EXAMPLE}/menu.toml"))
        .unwrap()
        .replace("/usr/local/bin", EXAMPLE);
    let entry = entry.replace(
        "{net.ipv4}/{net.prefix} {net.gateway}",
        "192.0.2.10/24 192.0.2.1",
    );
    let mut module = Emulated::start("--model cfa635");
    let daemon = Daemon::spawn(
        &module,
        appliance.surround(&mut Daemon::command(&module, "", &entry)),
    );
    daemon.wait_for("the module", |status| {
        status["link"]["state"] == "connected"
    });
    let press = |key| {
        daemon.ask(&["key", key]);
        daemon.status()["screen"].to_string()
    };
    press("enter");
    assert!(
        (0..20).any(|_| press("down").contains(">Set address")),
        "{}",
        press("down")
    );
    daemon.ask(&[
        "key", "enter", "left", "up", "enter", "enter", "enter", "right", "enter",
    ]);
    module.wait_for_text("192.0.2.11/24");
    assert_eq!(
        appliance.calls(),
        "systemctl|--no-ask-password|start|faceplate-address@192.0.2.11_24_192.0.2.1.service\n"
    );
}

#[test]
fn both_halves_refuse_what_no_host_can_use_before_they_run_anything() {
    let appliance = Appliance::new("systemd-networkd.service", "");
    for (address, prefix, gateway, why) in [
        ("192.0.2.256", "24", "0.0.0.0", "Bad address"),
        ("192.0.2.010", "24", "0.0.0.0", "Bad address"),
        ("192.0.2.0", "24", "0.0.0.0", "Bad address"),
        ("192.0.2.255", "24", "0.0.0.0", "Bad address"),
        ("127.0.0.2", "8", "0.0.0.0", "Bad address"),
        ("224.0.0.5", "24", "0.0.0.0", "Bad address"),
        ("192.0.2.10", "0", "0.0.0.0", "Bad prefix"),
        ("192.0.2.10", "33", "0.0.0.0", "Bad prefix"),
        ("192.0.2.10", "24", "192.0.2.10", "Bad gateway"),
        (
            "192.0.2.10",
            "24",
            "198.51.100.1",
            "Gateway is not in the subnet",
        ),
    ] {
        assert_eq!(appliance.run(&[address, prefix, gateway]), Err(why.into()));
        assert_eq!(
            appliance.run(&["--apply", &format!("{address}_{prefix}_{gateway}")]),
            Err(why.into())
        );
    }
    assert!(
        appliance
            .run(&["--apply", "192.0.2.10_24_0.0.0.0\nDNS=192.0.2.9"])
            .is_err()
    );
    assert_eq!(appliance.calls(), "");
}

#[test]
fn networkd_gets_a_file_with_a_gateway_only_if_there_is_one() {
    let appliance = Appliance::new("systemd-networkd.service", "");
    for (instance, settings) in [
        (
            "192.0.2.10_24_192.0.2.1",
            "Address=192.0.2.10/24\nGateway=192.0.2.1\n",
        ),
        ("192.0.2.0_31_0.0.0.0", "Address=192.0.2.0/31\n"),
    ] {
        appliance.run(&["--apply", instance]).unwrap();
        let written = fs::read_to_string(appliance.file("05-faceplate-lan0.network")).unwrap();
        assert_eq!(
            written,
            format!("[Match]\nName=lan0\n[Network]\n{settings}")
        );
        assert!(
            appliance
                .calls()
                .ends_with("networkctl|reload\nnetworkctl|reconfigure|lan0\n")
        );
    }
}

#[test]
fn network_manager_changes_the_active_connection_or_makes_one() {
    for (active, name) in [
        ("Wired connection 1", "Wired connection 1"),
        ("", "faceplate-lan0"),
    ] {
        let appliance = Appliance::new("NetworkManager.service", active);
        appliance
            .run(&["--apply", "192.0.2.10_24_0.0.0.0"])
            .unwrap();
        let calls = appliance.calls();
        let end = format!(
            "nmcli|connection|modify|id|{name}|ipv4.method|manual|ipv4.addresses|192.0.2.10/24|ipv4.gateway|\n\
             nmcli|--wait|30|connection|up|id|{name}\n"
        );
        assert!(calls.ends_with(&end), "{calls}");
        assert_eq!(calls.contains("|add|"), active.is_empty());
    }
    assert!(
        Appliance::new("", "")
            .run(&["--apply", "192.0.2.10_24_0.0.0.0"])
            .unwrap_err()
            .starts_with("Neither")
    );
}
