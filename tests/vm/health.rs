//! Real faults, seen by the daemon from inside its unit's sandbox.

use serde_json::Value;

use crate::guest::Guest;
use crate::module::Module;
use crate::usb::{Cable, Kind};

/// The page shows the state of the check under test, so that a check which does not run cannot pass for a quiet one.
fn config(check: &str) -> String {
    format!("[health]\ninterval = 2\n[[page]]\nlines = ['State {{health[{check}].state}}']")
}

/// A daemon that watches one check, on a CFA635.
struct Panel<'a> {
    guest: &'a Guest,
    check: &'static str,
    _cable: Cable,
    module: Module,
}

impl<'a> Panel<'a> {
    fn start(guest: &'a Guest, check: &'static str) -> Self {
        let module = Module::start("--model cfa635 --cdc");
        let cable = Cable::plug(guest, 0, Kind::Cdc, &module);
        guest.start_service(&config(check));
        Self {
            guest,
            check,
            _cable: cable,
            module,
        }
    }

    fn alerts(&self) -> Vec<Value> {
        let status: Value =
            serde_json::from_str(&self.guest.run("faceplate status --json")).unwrap();
        status["alerts"].as_array().unwrap().clone()
    }

    #[track_caller]
    fn wait_until_healthy(&self) {
        self.module.wait_for_text("State ok");
        assert_eq!(self.alerts(), [] as [Value; 0]);
    }

    /// The fault must be on the screen and in the log, and be the only alert.
    #[track_caller]
    fn wait_for_fault(&self, id: &str, level: &str, text: &str) {
        self.module.wait_for_text(text);
        self.guest.wait_for_journal("-t faceplate", id);
        let alerts = self.alerts();
        assert_eq!(alerts.len(), 1, "{}: {alerts:?}", self.check);
        assert_eq!(alerts[0]["id"], id);
        assert_eq!(alerts[0]["level"], level);
    }
}

pub(crate) fn a_raid_member_fails_and_is_rebuilt(guest: &Guest) {
    let panel = Panel::start(guest, "raid:md0");
    guest.run(
        "modprobe loop
        for n in 1 2 3; do truncate -s 32M /var/tmp/member$n; losetup /dev/loop$n /var/tmp/member$n; done
        mdadm --create /dev/md0 --run --assume-clean --level=1 --raid-devices=2 /dev/loop1 /dev/loop2",
    );
    panel.wait_until_healthy();

    guest.run("mdadm /dev/md0 --fail /dev/loop2");
    panel.wait_for_fault("raid:md0", "critical", "md0 degraded: loop2 failed");

    // At 1 KiB/s, the rebuild lasts until the limit is lifted.
    guest.run(
        "echo 1 | tee /sys/block/md0/md/sync_speed_{min,max}
        mdadm /dev/md0 --remove /dev/loop2 --add /dev/loop3",
    );
    panel.wait_for_fault("raid:md0", "warning", "md0 rebuilding loop3");

    guest.run("echo 100000 | tee /sys/block/md0/md/sync_speed_{max,min}");
    panel.wait_until_healthy();
    guest.run("mdadm --stop /dev/md0");
}

pub(crate) fn a_unit_fails(guest: &Guest) {
    // The unit that reads drives and the BMC has a sandbox of its own, and must not fail in it.
    guest.run(
        "rm -f /run/faceplate.health/report.json
        systemctl start faceplate-health.service
        runuser -u faceplate -- test -s /run/faceplate.health/report.json -a -r /run/faceplate.health/report.json",
    );
    let panel = Panel::start(guest, "unit");
    panel.wait_until_healthy();
    guest.run("systemd-run --unit=backup false");
    panel.wait_for_fault("unit:backup.service", "warning", "backup");
    guest.run("systemctl reset-failed backup");
    panel.wait_until_healthy();
}

pub(crate) fn a_file_system_gets_errors(guest: &Guest) {
    let check = "filesystem:/data";
    let panel = Panel::start(guest, check);
    guest.run(
        "modprobe loop
        truncate -s 32M /var/tmp/data
        losetup /dev/loop4 /var/tmp/data
        mkfs.ext4 -q /dev/loop4
        mkdir /data
        mount -o errors=remount-ro /dev/loop4 /data",
    );
    panel.wait_until_healthy();

    // No other mount follows, and the sandbox's own view of /data is read-only in any case.
    guest.run("mount -o remount,ro /data");
    panel.wait_for_fault(check, "warning", "/data turned read-only");
    guest.run("mount -o remount,rw /data");
    panel.wait_until_healthy();

    guest.run("echo test >/sys/fs/ext4/loop4/trigger_fs_error");
    guest.fail("touch /data/file");
    panel.wait_for_fault(check, "critical", "/data");

    // e2fsck exits with 1 when it has repaired something.
    guest.run("umount /data; e2fsck -fy /dev/loop4 || [ $? = 1 ]; mount /dev/loop4 /data");
    panel.wait_until_healthy();
    guest.run("umount /data");
}

/// The bond's members are dummy interfaces, which lead nowhere.
pub(crate) fn a_bond_loses_a_link(guest: &Guest) {
    let panel = Panel::start(guest, "bond:bond0");
    guest.run(
        "ip link add bond0 type bond mode active-backup miimon 100
        for name in eno1 eno2; do ip link add $name type dummy; ip link set $name master bond0; done
        ip link set bond0 up",
    );
    panel.wait_until_healthy();

    guest.run("ip link set eno2 carrier off");
    panel.wait_for_fault("bond:bond0", "warning", "bond0: link eno2 is down");
    guest.run("ip link set eno1 carrier off");
    panel.wait_for_fault("bond:bond0", "critical", "bond0 is down");
    guest.run("ip link set eno1 carrier on; ip link set eno2 carrier on");
    panel.wait_until_healthy();
    guest.run("ip link delete bond0");
}
