//! Starting faceplate and its peers on a module. The peers get the settings that make them cheapest.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::unistd::{User, getuid};
use tempfile::TempDir;

use crate::module::Module;
use crate::process::{Cost, Mark, Process};
use crate::{Result, WAIT_LIMIT, eventually};

pub(crate) struct Programs {
    pub binary: PathBuf,
}

/// A program with its helpers.
#[derive(Default)]
pub(crate) struct Running {
    processes: Vec<Process>,
    /// Where faceplate's binary is, or the lock that a killed lcd4linux leaves.
    _temporary_files: (Option<TempDir>, Option<tempfile::TempPath>),
}

impl Running {
    pub(crate) fn mark(&self) -> Result<Vec<Mark>> {
        self.processes.iter().map(Process::mark).collect()
    }

    pub(crate) fn cost_since(self, marks: &[Mark]) -> Result<Cost> {
        // Helpers first, since a client ends when its server does.
        self.processes.into_iter().zip(marks).rev().try_fold(
            Cost::default(),
            |sum, (process, mark)| {
                let Cost {
                    cpu,
                    wakes,
                    pss,
                    anonymous,
                } = process.cost_since(mark)?;
                Ok(Cost {
                    cpu: sum.cpu + cpu,
                    wakes: sum.wakes + wakes,
                    pss: sum.pss + pss,
                    anonymous: sum.anonymous + anonymous,
                })
            },
        )
    }
}

impl Programs {
    /// The daemon runs from a copy of its own, since PSS is shared among all who map a file.
    pub(crate) fn faceplate(&self, module: &Module, config: &str) -> Result<Running> {
        let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let copy = home.path().join("faceplate");
        fs::copy(&self.binary, &copy)?;
        let process = Process::start(&mut faceplate_command(&copy, module, config)?)?;
        Ok(Running {
            processes: vec![process],
            _temporary_files: (Some(home), None),
        })
    }
}

pub(crate) fn faceplate_command(binary: &Path, module: &Module, config: &str) -> Result<Command> {
    // The alert stays on, with its cost, unless this host would raise it and so cover the page.
    let root = nix::sys::statvfs::statvfs("/")?;
    let used = root.blocks() - root.blocks_free();
    let quiet = if root.blocks_available() < used / 5 {
        "[default_alerts]\nfull_disk = false"
    } else {
        ""
    };
    let mut command = logged(binary, module)?;
    command.args(["run", "--device"]).arg(&module.port);
    command.arg("--config").arg(write(
        module,
        "faceplate.toml",
        &format!("{config}\n{quiet}\n"),
    )?);
    if module.model == 634 {
        command.args(["--model", "cfa634"]);
    }
    let folder = module.folder.path();
    command
        .env("FACEPLATE_SOCKET", folder.join("socket"))
        .env("STATE_DIRECTORY", folder);
    Ok(command)
}

/// A `[[page]]` of faceplate's config.
pub(crate) fn page(name: &str, lines: &[impl std::fmt::Debug]) -> String {
    format!("[[page]]\nname = \"{name}\"\nlines = {lines:?}\n")
}

/// LCDd, and the port on which it listens.
pub(crate) fn lcdd(module: &Module) -> Result<(Running, u16)> {
    let program = installed("LCDd", "lcdproc")?;
    let mut libraries = fs::read_dir("/usr/lib")?
        .flatten()
        .map(|entry| entry.path().join("lcdproc"));
    let drivers = libraries
        .find(|path| path.is_dir())
        .ok_or("LCDd's drivers are not under /usr/lib")?;
    let (driver, settings) = match module.model {
        634 => ("CFontz", "Size=20x4\nSpeed=19200\nNewFirmware=yes".into()),
        model => ("CFontzPacket", format!("Model={model}")),
    };
    let (port, user) = (
        free_port()?,
        User::from_uid(getuid())?
            .ok_or("this user has no name")?
            .name,
    );
    let config = format!(
        "[server]\nDriverPath={}/\nDriver={driver}\nBind=127.0.0.1\nPort={port}\nUser={user}\nReportToSyslog=no\n\
         ServerScreen=no\nHeartbeat=off\nNextScreenKey=Right\nPrevScreenKey=Left\n[menu]\nMenuKey=Escape\n\
         [{driver}]\nDevice={}\nReboot=no\n{settings}\n",
        drivers.display(),
        module.port.display(),
    );
    let config = write(module, "LCDd.conf", &config)?;
    let process = Process::start(logged(&program, module)?.args(["-f", "-c"]).arg(config))?;
    Client::connect(port)?;
    Ok((
        Running {
            processes: vec![process],
            ..Running::default()
        },
        port,
    ))
}

/// LCDd and its own client, on the screens for the time, CPU, memory and the loopback interface.
pub(crate) fn lcdd_with_client(module: &Module) -> Result<Running> {
    let (mut running, port) = lcdd(module)?;
    let screens =
        ["TimeDate", "CPU", "Memory", "Iface"].map(|screen| format!("[{screen}]\nActive=True\n"));
    let config = screens.concat() + "Interface0=lo\n";
    let mut command = logged(&installed("lcdproc", "lcdproc")?, module)?;
    command.args(["-f", "-s", "127.0.0.1", "-p", &port.to_string()]);
    command
        .arg("-c")
        .arg(write(module, "lcdproc.conf", &config)?)
        .args(["T", "C", "M", "I"]);
    running.processes.push(Process::start(&mut command)?);
    Ok(running)
}

/// lcd4linux with a text widget for each row, given by its settings and updated once a second.
pub(crate) fn lcd4linux(module: &Module, rows: &[impl AsRef<str>]) -> Result<Running> {
    let program = installed("lcd4linux", "lcd4linux")?;
    let (model, port) = (module.model, module.port.display().to_string());
    let speed = if model == 635 { 115_200 } else { 19_200 };
    let (mut widgets, mut layout) = (String::new(), String::new());
    for (row, number) in rows.iter().zip(1..) {
        let row = row.as_ref().replace("; ", "\n");
        widgets +=
            &format!("Widget W{number} {{\nclass 'Text'\nwidth 20\nupdate 1000\n{row}\n}}\n");
        layout += &format!("Row{number} {{\nCol1 'W{number}'\n}}\n");
    }
    let config = format!(
        "Display D {{\nDriver 'Crystalfontz'\nModel '{model}'\nPort '{port}'\nSpeed {speed}\n}}\n\
         {widgets}Layout L {{\n{layout}}}\nDisplay 'D'\nLayout 'L'\n"
    );
    let config = write(module, "lcd4linux.conf", &config)?;
    let process = Process::start(
        logged(&program, module)?
            .args(["-F", "-q", "-f"])
            .arg(config),
    )?;
    let lock =
        tempfile::TempPath::try_from_path(format!("/var/lock/LCK..{}", port.replace('/', "_")))?;
    Ok(Running {
        processes: vec![process],
        _temporary_files: (None, Some(lock)),
    })
}

/// A connection that speaks LCDproc's protocol.
pub(crate) struct Client(BufReader<TcpStream>);

impl Client {
    pub(crate) fn connect(port: u16) -> Result<Self> {
        let stream = eventually("an LCDproc server", || {
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).ok()
        })?;
        stream.set_read_timeout(Some(WAIT_LIMIT))?;
        let mut client = Self(BufReader::new(stream));
        client.say(&["hello".into()])?;
        Ok(client)
    }

    /// A screen that stays until a key turns it.
    pub(crate) fn add_screen(&mut self, name: &str, rows: &[impl AsRef<str>]) -> Result<()> {
        let mut lines = vec![
            format!("screen_add {name}"),
            format!("screen_set {name} -duration 100000"),
        ];
        lines.extend((1..=rows.len()).map(|row| format!("widget_add {name} {row} string")));
        self.say(&lines)?;
        self.set_rows(name, rows)
    }

    /// In one write, so that the server draws them as one frame.
    pub(crate) fn set_rows(&mut self, screen: &str, rows: &[impl AsRef<str>]) -> Result<()> {
        let line =
            |(text, row): (&str, u8)| format!("widget_set {screen} {row} 1 {row} \"{text}\"");
        self.say(
            &rows
                .iter()
                .map(AsRef::as_ref)
                .zip(1..)
                .map(line)
                .collect::<Vec<_>>(),
        )
    }

    fn say(&mut self, lines: &[String]) -> Result<()> {
        self.0
            .get_mut()
            .write_all((lines.join("\n") + "\n").as_bytes())?;
        let mut answered = 0;
        while answered < lines.len() {
            let mut line = String::new();
            if self.0.read_line(&mut line)? == 0 || line.starts_with("huh?") {
                return Err(format!("the server refused {:?}: {line}", lines[answered]).into());
            }
            answered += usize::from(line.starts_with("success") || line.starts_with("connect"));
        }
        Ok(())
    }
}

pub(crate) fn free_port() -> Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?
        .local_addr()?
        .port())
}

/// Finds a program, also where only root's `PATH` leads.
pub(crate) fn installed(name: &str, package: &str) -> Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut places = std::env::split_paths(&path)
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name));
    Ok(places
        .find(|place| place.is_file())
        .ok_or(format!("{name} is missing; install Debian's {package}"))?)
}

fn logged(program: &Path, module: &Module) -> Result<Command> {
    let log = File::options()
        .create(true)
        .append(true)
        .open(module.folder.path().join("log"))?;
    let mut command = Command::new(program);
    command
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    Ok(command)
}

/// lcd4linux refuses a config that others can read.
fn write(module: &Module, name: &str, text: &str) -> Result<PathBuf> {
    let path = module.folder.path().join(name);
    fs::write(&path, text)?;
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600))?;
    Ok(path)
}

/// How many alerts the faceplate on `module` reports.
pub(crate) fn active_alerts(programs: &Programs, module: &Module) -> Result<usize> {
    let output = Command::new(&programs.binary)
        .args(["status", "--json"])
        .env("FACEPLATE_SOCKET", module.folder.path().join("socket"))
        .output()?;
    let status: serde_json::Value = serde_json::from_slice(&output.stdout)
        .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
    Ok(status["alerts"].as_array().map_or(0, Vec::len))
}
