//! When a port cannot be used, the message names the real cause.

use crate::guest::{Guest, UART_RULE};

fn config(device: &str) -> String {
    format!("[panel]\ndevice = '{device}'\n[[page]]\nlines = ['Working']")
}

#[track_caller]
fn assert_advice(message: &str, right: &str, wrong: &[&str]) {
    assert!(message.contains(right), "{right:?} is not in:\n{message}");
    for text in wrong {
        assert!(!message.contains(text), "{text:?} is in:\n{message}");
    }
}

/// Checks what the service logs about `device`, and what `status` says.
#[track_caller]
fn assert_service_advice(guest: &Guest, device: &str, right: &str, wrong: &[&str]) {
    guest.start_service(&config(device));
    assert_advice(&guest.wait_for_journal("-t faceplate", right), right, wrong);
    guest.wait_until(&format!("[[ $(faceplate status) == *'{right}'* ]]"));
    assert_advice(&guest.run("faceplate status || true"), right, wrong);
}

/// The guest's own PIIX4 is such an adapter.
pub(crate) fn an_smbus_adapter_is_refused(guest: &Guest) {
    let wrong = ["check the wiring"];
    for model in ["auto", "cfa634"] {
        let message = guest.fail(&format!(
            "faceplate probe --device i2c:/dev/i2c-0 --model {model}"
        ));
        assert_advice(&message, "only SMBus", &wrong);
    }
    guest.add_udev_rule(r#"KERNEL=="i2c-0", OWNER="faceplate""#);
    assert_service_advice(guest, "i2c:/dev/i2c-0", "only SMBus", &wrong);
}

pub(crate) fn a_missing_udev_rule_is_named(guest: &Guest) {
    assert_service_advice(guest, "/dev/ttyS1", "udev rule", &["check the cable"]);
    guest.add_udev_rule(UART_RULE);
    guest.uart.wait_for_text("Working");
}

pub(crate) fn a_getty_is_named(guest: &Guest) {
    let wrong = ["check the cable", "no permission"];
    guest.add_udev_rule(UART_RULE);
    guest.run("systemctl start serial-getty@ttyS1");
    guest.wait_until("busybox pidof agetty >/dev/null");
    let message = guest.fail("faceplate probe --device /dev/ttyS1");
    assert_advice(&message, "agetty", &wrong);
    assert_service_advice(guest, "/dev/ttyS1", "agetty", &wrong);

    // `login` takes the port away from the service's user in this way.
    guest.run("chown root /dev/ttyS1");
    assert_service_advice(guest, "/dev/ttyS1", "agetty", &wrong);
}

pub(crate) fn a_uart_with_no_hardware_is_named(guest: &Guest) {
    let wrong = ["Input/output error", "I/O error", "check the cable"];
    let message = guest.fail("faceplate probe --device /dev/ttyS2");
    assert_advice(&message, "no serial hardware", &wrong);
    guest.run("chown faceplate /dev/ttyS2");
    assert_service_advice(guest, "/dev/ttyS2", "no serial hardware", &wrong);
}

pub(crate) fn probe_and_status_find_the_running_daemon(guest: &Guest) {
    guest.add_udev_rule(UART_RULE);
    guest.uart.control("reboot");
    guest.start_service(&config("/dev/ttyS1"));
    guest.uart.wait_for_text("Working");
    let found = guest.run("faceplate probe");
    assert_advice(&found, "CFA633 (16x2) on /dev/ttyS1", &["no Crystalfontz"]);

    guest.write("/etc/faceplate/front.toml", &config("/dev/ttyS1"));
    guest.run("systemctl stop faceplate");
    guest.start_unit("faceplate@front");
    let message = guest.fail("faceplate status");
    assert_advice(&message, "faceplate@front", &["systemctl start faceplate"]);
    let setting = message
        .split_whitespace()
        .find(|word| word.starts_with("FACEPLATE_SOCKET="));
    guest.wait_until(&format!(
        "{} faceplate status | grep CFA633",
        setting.unwrap()
    ));
}
