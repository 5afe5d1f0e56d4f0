//! A booted guest, and what an admin does in it.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use crate::WAIT_LIMIT;
use crate::machine::Machine;
use crate::module::Module;

/// For a boot or a script, which may hold several waits.
const ANSWER_LIMIT: Duration = Duration::from_secs(400);

/// The rule that the manual gives for a UART.
pub(crate) const UART_RULE: &str =
    r#"KERNEL=="ttyS1", OWNER="faceplate", ENV{ID_MM_DEVICE_IGNORE}="1""#;

/// A config with a watchdog, and one page that shows `text`.
pub(crate) fn armed_config(device: &str, text: &str) -> String {
    format!(
        "[panel]\ndevice = '{device}'\n[watchdog]\ntimeout = 90\n[[page]]\nlines = ['{text}']\n"
    )
}

pub(crate) struct Guest {
    pub machine: Machine,
    /// A CFA633 on `/dev/ttyS1`.
    pub uart: Module,
    /// When the scenario began, in seconds on the guest's clock.
    scenario_start: RefCell<String>,
    /// The agent is between scripts.
    is_idle: Cell<bool>,
}

struct Answer {
    succeeded: bool,
    output: String,
}

impl Guest {
    pub(crate) fn boot() -> Self {
        let uart = Module::start("--model cfa633");
        let guest = Self {
            machine: Machine::start(&uart.port()),
            uart,
            scenario_start: RefCell::new("0".into()),
            is_idle: Cell::new(false),
        };
        guest.wait_for_boot();
        guest
    }

    pub(crate) fn wait_for_boot(&self) {
        self.is_idle.set(false);
        assert_eq!(self.receive(), "ready");
        self.run("systemctl is-system-running --wait || systemctl --failed");
    }

    /// Leaves the package installed and stopped, with nothing left of an earlier scenario.
    pub(crate) fn clean_up(&self) {
        self.uart.control("loss 0%");
        let now = self.run(
            "[ -e /usr/bin/faceplate ] || dpkg --force-confold -i /mnt/faceplate.deb >/dev/null 2>&1
            systemctl stop faceplate 'faceplate@*' serial-getty@ttyS1
            systemctl reset-failed
            rm -rf /var/lib/faceplate*/* /etc/udev/rules.d/70-faceplate-port.rules
            udevadm control --reload
            chown root /dev/ttyS1 /dev/i2c-0
            echo $EPOCHREALTIME",
        );
        self.scenario_start.replace(now);
        self.wait_until("! compgen -G '/dev/tty[UA][SC][BM]*' && [ ! -e /dev/i2c-1 ]");
    }

    /// The next message from the agent or its script.
    #[track_caller]
    pub(crate) fn receive(&self) -> String {
        match self.machine.receive(ANSWER_LIMIT) {
            Some(message) => message,
            None => panic!("the guest does not answer:\n{}", self.machine.console()),
        }
    }

    /// Starts a bash script as root. It stops at the first command that fails.
    pub(crate) fn start(&self, script: &str) {
        self.is_idle.set(false);
        self.machine.send(script);
    }

    #[track_caller]
    fn answer(&self) -> Answer {
        let message = self.receive();
        let (status, output) = message.split_once(' ').expect("a script's answer");
        self.is_idle.set(true);
        Answer {
            succeeded: status == "0",
            output: output.to_owned(),
        }
    }

    /// The output of the script that was started, which must succeed.
    #[track_caller]
    pub(crate) fn finish(&self) -> String {
        let Answer { succeeded, output } = self.answer();
        assert!(succeeded, "the script failed:\n{output}");
        output
    }

    /// The output and errors of a script that must succeed.
    #[track_caller]
    pub(crate) fn run(&self, script: &str) -> String {
        self.start(script);
        let Answer { succeeded, output } = self.answer();
        assert!(succeeded, "`{script}` failed:\n{output}");
        output
    }

    /// The output and errors of a script that must fail.
    #[track_caller]
    pub(crate) fn fail(&self, script: &str) -> String {
        self.start(script);
        let Answer { succeeded, output } = self.answer();
        assert!(!succeeded, "`{script}` should have failed:\n{output}");
        output
    }

    /// Repeats a shell condition until it holds.
    #[track_caller]
    pub(crate) fn wait_until(&self, condition: &str) {
        let limit = WAIT_LIMIT.as_secs();
        self.start(&format!(
            "SECONDS=0; until {condition}; do ((SECONDS < {limit})); sleep 0.5; done"
        ));
        let Answer { succeeded, output } = self.answer();
        assert!(succeeded, "gave up waiting for `{condition}`:\n{output}");
    }

    #[track_caller]
    pub(crate) fn write(&self, path: &str, text: &str) {
        self.run(&format!("cat >{path} <<'END'\n{text}\nEND"));
    }

    /// Starts or restarts `faceplate.service` with this config.
    #[track_caller]
    pub(crate) fn start_service(&self, config: &str) {
        self.write("/etc/faceplate/config.toml", config);
        self.start_unit("faceplate");
    }

    /// Starts or restarts a unit. If a starved guest misses the unit's time-out, systemd tries again.
    #[track_caller]
    pub(crate) fn start_unit(&self, unit: &str) {
        self.run(&format!("systemctl restart {unit} || true"));
        self.wait_until(&format!("systemctl is-active --quiet {unit}"));
    }

    /// Gives the service a port in the way that the manual describes.
    pub(crate) fn add_udev_rule(&self, rule: &str) {
        self.write("/etc/udev/rules.d/70-faceplate-port.rules", rule);
        self.run(
            "udevadm control --reload
            udevadm trigger --settle --sysname-match=ttyS1 --sysname-match='i2c-*'",
        );
    }

    pub(crate) fn daemon_pid(&self) -> String {
        let pid = self.run("systemctl show --property=MainPID --value faceplate");
        assert_ne!(pid, "0", "the service is not running");
        pid
    }

    fn journalctl(&self, filter: &str) -> String {
        format!(
            "journalctl -q --since @{} {filter}",
            self.scenario_start.borrow()
        )
    }

    /// Waits for `text` among this scenario's messages that pass `filter`, and returns them all.
    #[track_caller]
    pub(crate) fn wait_for_journal(&self, filter: &str, text: &str) -> String {
        let messages = self.journalctl(&format!("-o cat {filter}"));
        self.wait_until(&format!("[[ $({messages}) == *'{text}'* ]]"));
        self.run(&messages)
    }

    pub(crate) fn is_answering(&self) -> bool {
        self.is_idle.get() && !self.machine.is_off()
    }

    /// The journal of this scenario, or the console if the guest cannot be asked.
    pub(crate) fn logs(&self) -> String {
        if self.is_answering() {
            self.run(&self.journalctl("--no-hostname -o short-precise -n 80"))
        } else {
            self.machine.console()
        }
    }
}
