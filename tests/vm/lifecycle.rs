//! The package and its unit, always with the watchdog armed.

use std::time::Duration;

use crate::WAIT_LIMIT;
use crate::guest::{Guest, armed_config};
use crate::module::Module;
use crate::usb::{Cable, Kind};

const FTDI: Kind = Kind::Ftdi { serial_number: "A" };
const INSTALL: &str = "dpkg --force-confold -i /mnt/faceplate.deb";

pub(crate) fn install_upgrade_and_removal(guest: &Guest) {
    // The module is there before the package, its user and its udev rule.
    guest.run("dpkg --purge faceplate; userdel faceplate; udevadm control --reload; mkdir -p /etc/faceplate");
    let module = Module::start("--model cfa633");
    let _cable = Cable::plug(guest, 0, FTDI, &module);
    guest.wait_until("[ -e /dev/ttyUSB0 ] && udevadm settle");
    guest.write(
        "/etc/faceplate/config.toml",
        &armed_config("auto", "Installed"),
    );
    guest.run(INSTALL);
    module.wait_until_driven("Installed");
    let first_daemon = guest.daemon_pid();
    assert_eq!(
        guest.run(&format!("stat -c %U /proc/{first_daemon}")),
        "faceplate"
    );

    // dpkg takes the same steps for the same version as for a newer one.
    guest.run(INSTALL);
    guest.wait_until("systemctl is-active --quiet faceplate");
    let second_daemon = guest.daemon_pid();
    assert_ne!(
        second_daemon, first_daemon,
        "the upgrade left the old daemon running"
    );
    guest.run(&format!(
        "[ /proc/{second_daemon}/exe -ef /usr/bin/faceplate ]"
    ));
    module.wait_until_driven("Installed");

    // A new daemon could not start with this config, so the old one must go on feeding.
    guest.run("echo 'no_such_key = 1' >>/etc/faceplate/config.toml");
    guest.run(INSTALL);
    assert_eq!(guest.daemon_pid(), second_daemon);
    module.wait_for_feed();

    guest.write(
        "/etc/faceplate/config.toml",
        &armed_config("auto", "Installed"),
    );
    guest.run("dpkg --remove faceplate");
    module.assert_disarmed();
    guest.fail("busybox pidof faceplate");
}

pub(crate) fn fatal_errors_have_priority_err(guest: &Guest) {
    let module = Module::start("--model cfa633");
    let cable = Cable::plug(guest, 0, FTDI, &module);
    guest.start_service(&armed_config("auto", "Armed"));
    module.wait_until_driven("Armed");
    drop(cable);
    guest.run("systemctl stop faceplate");
    guest.wait_for_journal(
        "-t faceplate -p err",
        "did not confirm that its watchdog is disarmed",
    );

    guest.write("/etc/faceplate/config.toml", "no_such_key = 1");
    guest.fail("systemctl start faceplate");
    guest.wait_for_journal("-t faceplate -p err", "no_such_key");
}

/// It leaves the guest turned off, so it comes last.
pub(crate) fn reboot_from_the_keypad_then_shutdown(guest: &Guest) {
    let module = Module::start("--model cfa633");
    let _cable = Cable::plug(guest, 0, FTDI, &module);
    let power = "[power]\nreboot = ['systemctl', 'reboot']";
    guest.start_service(&(armed_config("auto", "Running") + power));
    module.wait_until_driven("Running");
    let first_boot = guest.run("cat /proc/sys/kernel/random/boot_id");

    confirm_reboot(&module);
    module.wait_for("the watchdog to be disarmed", |state| {
        state.watchdog_s.is_none()
    });
    assert!(module.state().shows("Rebooting"), "{:?}", module.state());
    guest.wait_for_boot();
    assert_ne!(guest.run("cat /proc/sys/kernel/random/boot_id"), first_boot);
    module.wait_until_driven("Running");

    guest.start("systemctl poweroff");
    let is_off = module.watch(WAIT_LIMIT * 2, |_| guest.machine.is_off());
    assert!(is_off, "the guest did not turn off");
    module.assert_disarmed();
}

/// On a busy machine a tap can come too late and land on the next screen, so each step starts from what is shown.
fn confirm_reboot(module: &Module) {
    for _ in 0..40 {
        let before = module.state();
        if before.shows("Rebooting") {
            return;
        }
        let is_on_the_way = ["Power", "Reboot", "Yes"]
            .iter()
            .any(|label| before.has_selected(label));
        let key = if before.has_selected("No") {
            "right"
        } else if is_on_the_way || !before.has_selected("") {
            "enter"
        } else {
            "up"
        };
        module.control(&format!("tap {key}"));
        module.watch(Duration::from_secs(5), |state| state.rows != before.rows);
        // The rest of the new screen arrives meanwhile.
        module.watch(Duration::from_millis(500), |_| false);
    }
    panic!("the keys did not reboot the guest: {:?}", module.state());
}
