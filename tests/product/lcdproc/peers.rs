//! Clients that were written for LCDd, unmodified, on both sizes of screen.

use std::fs;
use std::process::Command;

use super::{MODELS, Served};
use crate::support::{Process, eventually};

impl Served {
    fn keys(&self, keys: &str) {
        keys.split(' ')
            .for_each(|key| drop(self.daemon.ask(&["key", key])));
    }

    fn screen(&self) -> String {
        let status = self.daemon.status();
        status["screen"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| format!("{}\n", row.as_str().unwrap()))
            .collect()
    }

    fn wait_for(&self, what: &str, condition: impl Fn(&str) -> bool) {
        let mut screen = String::new();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            eventually(what, || {
                screen = self.screen();
                condition(&screen).then_some(())
            });
        }));
        assert!(outcome.is_ok(), "the screen shows\n{screen}");
    }

    /// Goes down the open list to the row that starts with `label`, and presses Enter.
    fn choose(&self, label: &str) {
        eventually(label, || {
            let found = self
                .screen()
                .lines()
                .any(|row| row.starts_with(&format!(">{label}")));
            self.keys(if found { "enter" } else { "down" });
            found.then_some(())
        });
    }

    /// `host` is the program's flag for the server's address.
    fn run(&self, program: &str, host: &str, config: &str, arguments: &[&str]) -> Process {
        let file = self.module.directory.path().join("client.conf");
        fs::write(&file, format!("[{program}]\nReportToSyslog=no\n{config}")).unwrap();
        let server = [host, "127.0.0.1", "-p", &self.port.to_string()];
        Process::start(
            Command::new(program)
                .args(server)
                .arg("-f")
                .arg("-c")
                .arg(file)
                .args(arguments),
        )
    }
}

#[test]
#[ignore = "needs lcdproc"]
fn debian_s_lcdproc_shows_each_of_its_screens() {
    // Its letter for each screen, and things of which one must be on the screen.
    let screens: [(&str, &[&str]); 15] = [
        ("C", &["Usr", "CPU ["]),
        ("P", &["CPU0["]),
        ("G", &["CPU"]),
        ("L", &["LOAD", "0\n"]),
        ("M", &["MEM", "M "]),
        ("S", &["TOP MEM"]),
        ("D", &["DISKS"]),
        ("I", &["Net Load"]),
        ("B", &["AC", "Batt"]),
        ("T", &["Up ", "TIME"]),
        ("O", &["TIME", "DATE"]),
        ("U", &["UPTIME", "Linux"]),
        ("K", &["▋"]),
        ("N", &["clock"]),
        ("A", &["LCDPROC"]),
    ];
    for model in MODELS {
        let served = Served::start(model);
        // It shows some screens unasked, unless they are turned off.
        let config = "ReportLevel=2\n[Iface]\nInterface0=lo\n[Load]\nLowLoad=-1\nActive=no\n\
                      [CPU]\nActive=no\n[Memory]\nActive=no\n[TimeDate]\nActive=no\n[About]\nActive=no\n\
                      [MiniClock]\nTimeFormat=clock\n";
        let idle = |screen: &str| {
            screen
                .lines()
                .any(|row| row.trim().len() == 5 && row.contains(':'))
        };
        for (letter, signs) in screens {
            served.wait_for("no client", idle);
            let client = served.run("lcdproc", "-s", config, &[letter]);
            served.wait_for(letter, |screen| {
                !idle(screen) && signs.iter().any(|sign| screen.contains(sign))
            });
            assert_eq!(client.errors(), "", "{letter}");
        }
        served.wait_for("no client", idle);
        let _client = served.run("lcdproc", "-s", config, &screens.map(|screen| screen.0));
        served.wait_for("a client", |screen| !idle(screen));
        served.keys("enter");
        served.choose("LCDproc");
        served.wait_for("its menu", |screen| screen.contains("[x]"));
    }
}

/// Debian's lcdexec runs no command that has parameters, under LCDd either, so those are checked in
/// its log.
#[test]
#[ignore = "needs lcdexec"]
fn lcdexec_hears_of_every_value_and_runs_a_command() {
    for model in MODELS {
        let served = Served::start(model);
        let result = served.module.directory.path().join("result");
        let config = format!(
            "ReportLevel=5\nDisplayName=Jobs\nShell=/bin/sh\n[MainMenu]\nEntry=Job\nEntry=Now\n\
             [Job]\nDisplayName=Write\nExec=true\n\
             Parameter=S\nParameter=R\nParameter=N\nParameter=A\nParameter=C\nParameter=I\n\
             [S]\nDisplayName=Slide\nType=Slider\nValue=5\nMinValue=0\nMaxValue=10\n\
             [R]\nDisplayName=Ring\nType=Ring\nValue=0\nString=one\nString=two\n\
             [N]\nDisplayName=Number\nType=Numeric\nValue=5\nMinValue=0\nMaxValue=10\n\
             [A]\nDisplayName=Alpha\nType=Alpha\nAllowedChars=xyz\nValue=x\nMinLength=0\nMaxLength=4\n\
             [C]\nDisplayName=Check\nType=Checkbox\nValue=off\nOnText=yes\nOffText=no\n\
             [I]\nDisplayName=Ip\nType=IP\nValue=10.0.0.1\n\
             [Now]\nDisplayName=Now\nExec=\"echo done > {}\"\nFeedback=yes\n",
            result.display()
        );
        let client = served.run("lcdexec", "-a", &config, &[]);
        served.keys("enter");
        ["Jobs", "Write"]
            .into_iter()
            .for_each(|label| served.choose(label));
        for (label, keys, event) in [
            ("Slide", "up enter", "plus 2 6"),
            ("Ring", "", "update 3 1"),
            ("Number", "down enter", "update 4 4"),
            ("Alpha", "up enter", "update 5 y"),
            ("Check", "", "update 6 on"),
            ("Ip", "left up enter exit", "update 7 10.0.0.2"),
        ] {
            served.choose(label);
            keys.split_whitespace().for_each(|key| served.keys(key));
            client.wait_for_error(event);
        }
        served.choose("Now");
        eventually("the command", || {
            fs::read_to_string(&result).ok().filter(|it| it == "done\n")
        });
        served.wait_for("its report", |screen| screen.contains("succe"));
    }
}

#[test]
#[ignore = "needs the pylcddc package, in the Python that PYLCDDC_PYTHON names"]
fn pylcddc_draws_every_widget() {
    for (model, size) in MODELS.into_iter().zip(["size 16x2", "size 20x4"]) {
        let mut served = Served::start(model);
        let python = std::env::var_os("PYLCDDC_PYTHON").unwrap_or("python3".into());
        let arguments = [
            "-u",
            "-c",
            include_str!("peers.py"),
            &served.port.to_string(),
        ];
        let mut client = Process::start(Command::new(python).args(arguments));
        client.wait_for_line(size);
        served.module.wait_for("its screen", |state| {
            state.rows()[0].starts_with("██ py ██") && state.rows()[1] == "say \"hi\" ██>abF"
        });
        client.send("");
        served.module.wait_for_text("changed");
        client.send("");
        served
            .module
            .wait_for("a big digit", |state| state.rows()[1].starts_with("█▃▋"));
        client.send("");
        assert!(client.wait_for_exit().success());
    }
}
