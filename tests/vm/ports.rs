//! Modules behind the kernel's `ftdi_sio`, `cdc_acm`, 8250 and I²C drivers.

use crate::guest::{Guest, UART_RULE, armed_config};
use crate::module::Module;
use crate::usb::{Cable, Kind};

const FTDI_A: Kind = Kind::Ftdi { serial_number: "A" };
const FTDI_B: Kind = Kind::Ftdi { serial_number: "B" };

/// Pulls the cable twice: first with the module's own power on, and then with its power too.
fn plug_and_replug(guest: &Guest, kind: Kind, module: &Module, node: &str, is_driven: impl Fn()) {
    let daemon = guest.daemon_pid();
    let mut cable = Cable::plug(guest, 0, kind, module);
    is_driven();
    for loses_power in [false, true] {
        drop(cable);
        guest.wait_until(&format!("[ ! -e {node} ]"));
        wait_until_closed(guest, &daemon, node);
        if loses_power {
            module.control("reboot");
        }
        cable = Cable::plug(guest, 0, kind, module);
        is_driven();
        // The kernel gives another number if the old node is still held.
        guest.run(&format!("[ -e {node} ]"));
    }
    assert_eq!(guest.daemon_pid(), daemon, "the daemon was restarted");
    guest.run("systemctl stop faceplate");
    module.assert_disarmed();
}

fn wait_until_closed(guest: &Guest, daemon: &str, node: &str) {
    guest.wait_until(&format!(
        "files=$(ls -l /proc/{daemon}/fd) && [[ $files != *{node}* ]]"
    ));
}

pub(crate) fn ftdi_hot_plug(guest: &Guest) {
    // The rate is not the first that the daemon tries, so it has to reach the chip.
    let module = Module::start("--model cfa633 --baud 115200");
    guest.start_service(&armed_config("auto", "On FTDI"));
    plug_and_replug(guest, FTDI_A, &module, "/dev/ttyUSB0", || {
        module.wait_until_driven("On FTDI");
        module.use_keys();
    });
}

/// This edition has no watchdog. The config is the package's own.
pub(crate) fn cdc_hot_plug(guest: &Guest) {
    let module = Module::start("--model cfa635 --cdc");
    guest.start_service(&guest.run("cat /usr/share/faceplate/config.example.toml"));
    plug_and_replug(guest, Kind::Cdc, &module, "/dev/ttyACM0", || {
        module.use_keys();
        module.wait_for_text("guest");
        let properties = guest.run("udevadm info --query=property /dev/faceplate/cfa635-CDC1");
        assert!(properties.contains("ID_MM_DEVICE_IGNORE=1"), "{properties}");
    });
}

pub(crate) fn modem_lines_and_exclusive_mode(guest: &Guest) {
    guest.write("/etc/faceplate/config.toml", "[[page]]\nlines = ['Mine']");
    for (flags, kind, tty) in [
        ("--model cfa633", FTDI_A, "/dev/ttyUSB0"),
        ("--model cfa635 --cdc", Kind::Cdc, "/dev/ttyACM0"),
    ] {
        let module = Module::start(flags);
        let cable = Cable::plug(guest, 0, kind, &module);
        let is_powered = || cable.lines().dtr && cable.lines().rts;
        guest.start_unit("faceplate");
        module.wait_for_text("Mine");
        assert!(is_powered(), "{tty}: {:?}", cable.lines());

        // Exclusive mode stops everyone but root. Root's faceplate is stopped by the lock.
        let open_as_user =
            format!("setpriv --reuid=nobody --regid=dialout --clear-groups stty -F {tty}");
        let refusal = guest.fail(&open_as_user);
        assert!(refusal.contains("Device or resource busy"), "{refusal}");
        let refusal = guest.fail(&format!("faceplate probe --device {tty}"));
        assert!(
            refusal.contains("in use by the faceplate daemon"),
            "{refusal}"
        );
        guest.fail(&open_as_user);

        module.use_keys();
        if matches!(kind, Kind::Ftdi { .. }) {
            module.wait_for("a low latency timer", |_| cable.lines().latency_ms == 1);
        }

        // A module may draw its power from the two lines, and must keep its last screen.
        guest.run("systemctl stop faceplate");
        assert!(is_powered(), "{tty}: {:?}", cable.lines());
        assert_eq!(cable.lines().latency_ms, 16);
        guest.run(&open_as_user);
        drop(cable);
        guest.wait_until(&format!("[ ! -e {tty} ]"));
    }
}

/// Plugs in a CFA633 with this serial number, and checks which tty it becomes.
fn plug_as(guest: &Guest, module: &Module, kind: Kind, tty_number: usize) -> Cable {
    let Kind::Ftdi { serial_number } = kind else {
        panic!("only an FTDI bridge becomes a ttyUSB");
    };
    let cable = Cable::plug(guest, tty_number, kind, module);
    let link = format!("/dev/faceplate/cfa633-{serial_number}");
    guest.wait_until(&format!("[ {link} -ef /dev/ttyUSB{tty_number} ]"));
    cable
}

fn pull_both(guest: &Guest, cables: [Cable; 2]) {
    drop(cables);
    guest.wait_until("[ ! -e /dev/ttyUSB0 ] && [ ! -e /dev/ttyUSB1 ] && udevadm settle");
}

pub(crate) fn auto_keeps_to_the_armed_module_when_ttys_swap(guest: &Guest) {
    let armed = Module::start("--model cfa633");
    let other = Module::start("--model cfa633");
    guest.start_service(&armed_config("auto", "Armed"));
    let first = plug_as(guest, &armed, FTDI_A, 0);
    armed.wait_until_driven("Armed");
    let second = plug_as(guest, &other, FTDI_B, 1);
    pull_both(guest, [first, second]);

    let _first = plug_as(guest, &other, FTDI_B, 0);
    guest.wait_for_journal("-t faceplate", "may still be armed");
    let _second = plug_as(guest, &armed, FTDI_A, 1);
    armed.wait_until_driven("Armed");

    // The next daemon finds the other module first.
    let crashed = guest.daemon_pid();
    guest.run(&format!("kill -KILL {crashed}"));
    guest.wait_until(&format!("[ ! -e /proc/{crashed} ]"));
    armed.wait_until_driven("Armed");

    guest.run("systemctl stop faceplate");
    armed.assert_disarmed();
    assert_eq!(other.state().watchdog_commands(), 0);
    assert!(!other.state().shows("Armed"));
}

pub(crate) fn instances_keep_their_modules_when_ttys_swap(guest: &Guest) {
    let front = Module::start("--model cfa633");
    let rear = Module::start("--model cfa633");
    guest.write(
        "/etc/faceplate/front.toml",
        &armed_config("/dev/faceplate/cfa633-A", "Front"),
    );
    guest.write(
        "/etc/faceplate/rear.toml",
        &armed_config("/dev/faceplate/cfa633-B", "Rear"),
    );
    guest.start_unit("faceplate@front");
    guest.start_unit("faceplate@rear");
    let cables = [
        plug_as(guest, &front, FTDI_A, 0),
        plug_as(guest, &rear, FTDI_B, 1),
    ];
    front.wait_until_driven("Front");
    rear.wait_until_driven("Rear");
    pull_both(guest, cables);

    // Their screens are cleared, so that the text below is new.
    front.control("reboot");
    rear.control("reboot");
    let _cables = [
        plug_as(guest, &rear, FTDI_B, 0),
        plug_as(guest, &front, FTDI_A, 1),
    ];
    front.wait_until_driven("Front");
    rear.wait_until_driven("Rear");

    guest.run("systemctl stop faceplate@front");
    front.assert_disarmed();
    rear.wait_for_feed();
    guest.run("systemctl stop faceplate@rear");
    rear.assert_disarmed();
}

pub(crate) fn uart_pulled_and_replugged(guest: &Guest) {
    let module = &guest.uart;
    guest.add_udev_rule(UART_RULE);
    guest.start_service(&armed_config("/dev/ttyS1", "On a UART"));
    module.wait_until_driven("On a UART");
    module.use_keys();

    // A UART cannot tell that its cable is out. The line is just silent.
    module.control("loss 100%");
    guest.wait_for_journal("-t faceplate", "check the cable");
    wait_until_closed(guest, &guest.daemon_pid(), "/dev/ttyS1");
    module.control("loss 0%");
    module.wait_until_driven("On a UART");
    module.use_keys();

    guest.run("systemctl stop faceplate");
    module.assert_disarmed();
}

/// While a program holds a pulled adapter's node, the kernel lets no USB device come or go.
pub(crate) fn i2c_adapter_pulled_and_replugged(guest: &Guest) {
    let module = Module::start("--model cfa533 --i2c");
    guest.add_udev_rule(r#"KERNEL=="i2c-1", OWNER="faceplate""#);
    guest.start_service(&armed_config("i2c:/dev/i2c-1", "On I2C"));
    plug_and_replug(guest, Kind::I2cAdapter, &module, "/dev/i2c-1", || {
        module.wait_until_driven("On I2C");
        module.use_keys();
    });
}
