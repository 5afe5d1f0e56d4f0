//! A throw-away host: new network, mount and process namespaces, in which the benchmark runs itself again.
//!
//! Whatever is made in there goes when that run ends. The real host's network and mounts are never touched.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::process::Process;
use crate::programs::{Programs, installed};
use crate::{Result, Section};

pub(crate) struct Namespace(Process);

impl Namespace {
    /// Calls the section's `inside` with `size`.
    pub(crate) fn start(programs: &Programs, section: Section, size: u32) -> Result<Self> {
        let mut command = Command::new(installed("unshare", "util-linux")?);
        if !nix::unistd::geteuid().is_root() {
            command.arg("--map-root-user");
        }
        command
            .args(["--net", "--mount", "--pid", "--mount-proc", "--kill-child"])
            .arg(std::env::current_exe()?);
        command.args([
            "--bench",
            &section.name(),
            "--inside",
            &size.to_string(),
            "--binary",
        ]);
        command
            .arg(&programs.binary)
            .stdin(Stdio::null())
            .stdout(Stdio::piped());
        Ok(Self(Process::start(&mut command)?))
    }

    pub(crate) fn result<T: DeserializeOwned>(mut self) -> Result<T> {
        let mut output = String::new();
        self.0
            .0
            .stdout
            .take()
            .ok_or("no pipe")?
            .read_to_string(&mut output)?;
        let why =
            "its run in a namespace failed, as printed above; it needs root, or user namespaces";
        Ok(serde_json::from_str(&output).map_err(|_| why)?)
    }
}

/// Makes sure that this is the throw-away host, and gives it a sysfs and a loopback of its own.
pub(crate) fn enter() -> Result<()> {
    let addressed = nix::ifaddrs::getifaddrs()?.filter_map(|interface| interface.address);
    if std::process::id() != 1
        || addressed
            .into_iter()
            .any(|address| address.as_sockaddr_in().is_some())
    {
        return Err("--inside is only for a namespace that the benchmark has made".into());
    }
    mount("sysfs", "/sys".as_ref())?;
    ip("link set lo up\n")
}

pub(crate) fn answer(result: &impl Serialize) -> Result<()> {
    println!("{}", serde_json::to_string(result)?);
    Ok(())
}

pub(crate) fn mount(kind: &str, point: &std::path::Path) -> Result<()> {
    let mounted = nix::mount::mount(
        Some(kind),
        point,
        Some(kind),
        nix::mount::MsFlags::empty(),
        None::<&str>,
    );
    Ok(mounted.map_err(|error| format!("cannot mount {}: {error}", point.display()))?)
}

/// Runs lines of `ip` commands.
pub(crate) fn ip(lines: &str) -> Result<()> {
    let mut command = Command::new(installed("ip", "iproute2")?);
    let mut ip = Process::start(command.args(["-batch", "-"]).stdin(Stdio::piped()))?;
    ip.0.stdin
        .take()
        .ok_or("no pipe")?
        .write_all(lines.as_bytes())?;
    if ip.0.wait()?.success() {
        Ok(())
    } else {
        Err("`ip` could not make the interfaces".into())
    }
}
