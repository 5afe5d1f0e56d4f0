//! `ups:rack`: a UPS, from the NUT server that the config names. No other connection is ever made.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::health::finding::{Finding, name_and_fault};
use crate::health::job::{Context, Job, Outcome};
use crate::health::report::State;
use crate::health::settings::{Kind, UpsAddress};

const TIMEOUT: Duration = Duration::from_secs(3);
const MAX_REPLY: u64 = 1024;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("no answer from the NUT server")]
    Silent,
    #[error("cannot reach the NUT server: {0}")]
    Connection(io::Error),
    #[error("the NUT server has no UPS of that name")]
    UnknownUps,
    #[error("NUT has lost the UPS; check its cable and driver")]
    LostUps,
    #[error("the server replied `{0}`")]
    Unexpected(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => Self::Silent,
            _ => Self::Connection(error),
        }
    }
}

pub(super) fn check(context: &Context, _id: &str) -> Outcome {
    let upses = &context.settings.ups;
    let job = |ups: &UpsAddress| {
        let has_namesake = upses
            .iter()
            .any(|other| other.name == ups.name && other != ups);
        let name = if has_namesake {
            ups.to_string()
        } else {
            ups.name.clone()
        };
        let ups = ups.clone();
        Job::new(Kind::Ups.id(&name), move |_, id| evaluate(id, &ups)).waiting_for(TIMEOUT)
    };
    Outcome::Jobs(upses.iter().map(job).collect())
}

fn evaluate(id: &str, ups: &UpsAddress) -> Finding {
    ask(id, ups).unwrap_or_else(|error| {
        Finding::unknown(id, format!("UPS {}: {error}", ups.name))
            .with_detail(format!("Try `upsc {ups}`, and check `ups` under [health]."))
    })
}

fn ask(id: &str, ups: &UpsAddress) -> Result<Finding, Error> {
    let mut session = Session::connect(ups)?;
    let status = session.get("ups.status")?;
    let has = |flag: &str| status.split_whitespace().any(|word| word == flag);
    let (state, fault) = if has("FSD") {
        (State::Critical, "shutting down")
    } else if has("LB") {
        (State::Critical, "battery low")
    } else if has("OB") {
        (State::Warning, "on battery")
    } else if has("RB") {
        (State::Warning, "replace battery")
    } else if has("OVER") {
        (State::Warning, "overloaded")
    } else if has("BYPASS") {
        (State::Warning, "on bypass")
    } else if has("OL") {
        (State::Ok, "on mains")
    } else if has("OFF") {
        (State::Warning, "is off")
    } else {
        return Err(Error::Unexpected(status));
    };
    let mut fault = fault.to_owned();
    let mut detail = format!("Its status is {status}.");
    if has("OB") || has("LB") {
        if let Some(charge) = session.number("battery.charge") {
            fault += &format!(" {charge:.0}%");
        }
        if let Some(seconds) = session.number("battery.runtime") {
            detail += &format!(" About {:.0} min are left.", seconds / 60.0);
        }
    }
    session.log_out();
    let text = name_and_fault(&format!("UPS {}", ups.name), &fault);
    Ok(Finding::new(id, state, text).with_detail(detail))
}

struct Session<'a> {
    ups: &'a str,
    stream: BufReader<TcpStream>,
}

impl<'a> Session<'a> {
    fn connect(ups: &'a UpsAddress) -> io::Result<Self> {
        let mut attempt = Err(io::Error::other("its name has no address"));
        for address in (ups.host.as_str(), ups.port).to_socket_addrs()? {
            attempt = TcpStream::connect_timeout(&address, TIMEOUT);
            if attempt.is_ok() {
                break;
            }
        }
        let stream = attempt?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        Ok(Self {
            ups: &ups.name,
            stream: BufReader::with_capacity(256, stream),
        })
    }

    /// The reply is `VAR rack ups.status "OL CHRG"`, or `ERR` and a code.
    fn get(&mut self, variable: &str) -> Result<String, Error> {
        let request = format!("GET VAR {} {variable}\n", self.ups);
        self.stream.get_mut().write_all(request.as_bytes())?;
        let mut reply = Vec::new();
        let mut limited = self.stream.by_ref().take(MAX_REPLY);
        limited.read_until(b'\n', &mut reply)?;
        match String::from_utf8_lossy(&reply).trim() {
            "" => Err(Error::Silent),
            "ERR UNKNOWN-UPS" => Err(Error::UnknownUps),
            "ERR DATA-STALE" | "ERR DRIVER-NOT-CONNECTED" => Err(Error::LostUps),
            reply => match reply.split('"').nth(1) {
                Some(value) if reply.starts_with("VAR ") => Ok(value.to_owned()),
                _ => Err(Error::Unexpected(reply.chars().take(40).collect())),
            },
        }
    }

    /// A figure that not every UPS has.
    fn number(&mut self, variable: &str) -> Option<f64> {
        self.get(variable).ok()?.parse().ok()
    }

    /// Waits for the server's goodbye. Closing with that unread would reset the connection, which
    /// it logs.
    fn log_out(mut self) {
        if self.stream.get_mut().write_all(b"LOGOUT\n").is_ok() {
            let _ = self.stream.fill_buf();
        }
    }
}
