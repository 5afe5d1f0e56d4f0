//! The LCDproc server over real sockets: by itself, beside LCDd, and under clients written for
//! LCDd.

mod oracle;
mod peers;
mod server;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::support::{Daemon, Emulated, WAIT_LIMIT, eventually, free_port};

/// A 16x2 module and a 20x4 one.
const MODELS: [&str; 2] = ["633", "635"];

/// faceplate with no pages of its own.
struct Served {
    daemon: Daemon,
    module: Emulated,
    port: u16,
}

fn config(port: u16) -> String {
    format!("[display]\nbuiltin_pages = false\n[lcdproc]\nlisten = '127.0.0.1:{port}'\n")
}

impl Served {
    fn start(model: &str) -> Self {
        let (module, port) = (Emulated::start(&format!("--model cfa{model}")), free_port());
        let daemon = Daemon::start(&module, "", &config(port));
        daemon.wait_for("the module", |status| {
            status["link"]["state"] == "connected"
        });
        Self {
            daemon,
            module,
            port,
        }
    }
}

struct Client(BufReader<TcpStream>);

impl Client {
    fn connect(port: u16) -> Self {
        let stream = eventually("the port to open", || {
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
        stream.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        stream.set_write_timeout(Some(WAIT_LIMIT)).unwrap();
        Self(BufReader::new(stream))
    }

    fn greeted(port: u16) -> Self {
        let mut client = Self::connect(port);
        client.send("hello");
        client.until("connect ");
        client
    }

    fn send(&mut self, lines: &str) {
        self.0
            .get_mut()
            .write_all(format!("{lines}\n").as_bytes())
            .unwrap();
    }

    /// `None` once the server has closed the connection.
    fn line(&mut self) -> Option<String> {
        let mut line = Vec::new();
        match self.0.read_until(b'\n', &mut line) {
            Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => {
                panic!("the server is silent")
            }
            Ok(1..) => Some(String::from_utf8_lossy(&line[..line.len() - 1]).into_owned()),
            _ => None,
        }
    }

    /// The lines before the first that begins with `start`.
    fn until(&mut self, start: &str) -> Vec<String> {
        let lines =
            std::iter::repeat_with(|| self.line().expect("the server closed the connection"));
        lines.take_while(|line| !line.starts_with(start)).collect()
    }

    /// The replies to `lines`, less `listen` and `ignore`, which come when they will.
    fn ask(&mut self, lines: &str) -> Vec<String> {
        self.send(&format!("{lines}\nnoop"));
        let mut replies = self.until("noop complete");
        replies.retain(|line| !line.starts_with("listen ") && !line.starts_with("ignore "));
        replies
    }

    #[track_caller]
    fn obey(&mut self, lines: &str) {
        let replies = self.ask(lines);
        assert!(
            replies.iter().all(|line| !line.starts_with("huh?")),
            "{lines}\n{replies:?}"
        );
    }

    fn show(&mut self, text: &str) {
        self.obey(&format!(
            "screen_add s\nwidget_add s w string\nwidget_set s w 1 1 {{{text}}}"
        ));
    }
}
