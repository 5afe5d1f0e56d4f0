//! A host in trouble must not be reset for it.

use std::time::{Duration, Instant};

use crate::WAIT_LIMIT;
use crate::guest::Guest;
use crate::module::Module;
use crate::usb::{Cable, Kind};

/// The shortest time-out there is. The page has a command's output, and figures that need the disk.
const CONFIG: &str = "
[watchdog]
timeout = 30
[source.score]
command = ['cat', '/proc/self/oom_score_adj']
interval = 5
[[page]]
lines = ['Score {source[score]}.', '{disk.free}']";

const STALL_TIME: Duration = Duration::from_secs(45);
/// Half of the time-out. Feeds are due every 4 s, and the rest allows for a busy machine.
const LONGEST_GAP: Duration = Duration::from_secs(15);
const OOM_KILLS: u32 = 8;

/// It runs from memory. It says when the disk has stalled, and resumes it at the host's next message.
const STALL: &str = r#"
sync
chroot /run/tools /bin/sh -ec '
    echo 3 >/proc/sys/vm/drop_caches
    dmsetup suspend --nolockfs --noudevsync root
    (dd if=/dev/dm-0 of=/dev/null bs=4096 count=1 iflag=direct && touch /was-read) &
    printf "stalled\0" >&3
    head -c 1 <&3 >/dev/null
    [ -e /was-read ] && result="the disk did not stall"
    dmsetup resume --noudevsync root
    wait
    rm /was-read
    echo "$result"
    [ -z "$result" ]'"#;

/// Runs `trouble`, and checks that one and the same daemon has fed the watchdog on time all through.
fn survive(guest: &Guest, name: &str, trouble: impl FnOnce(&Module)) {
    let module = Module::start("--model cfa633");
    let _cable = Cable::plug(guest, 0, Kind::Ftdi { serial_number: "A" }, &module);
    guest.start_service(CONFIG);
    // Only the daemon is protected from the OOM killer, and not its commands.
    module.wait_until_driven("Score 0.");
    let daemon = guest.daemon_pid();
    guest.wait_until(&format!("grep -q '^VmLck:.*[1-9]' /proc/{daemon}/status"));
    assert_eq!(
        guest.run(&format!("cat /proc/{daemon}/oom_score_adj")),
        "-1000"
    );

    let gap = module.longest_feed_gap(|| trouble(&module));
    println!("the longest time between feeds during {name} was {gap:.1?}");
    assert!(gap < LONGEST_GAP, "{gap:.1?} passed between two feeds");
    assert_eq!(guest.daemon_pid(), daemon, "the daemon was restarted");
    guest.run("systemctl stop faceplate");
    module.assert_disarmed();
}

pub(crate) fn a_stalled_root_disk(guest: &Guest) {
    survive(guest, "the stall", |module| {
        guest.start(STALL);
        module.wait_for("the stall", |_| guest.machine.has_message());
        assert_eq!(guest.receive(), "stalled");
        // These are the first keys, so the daemon has not run the menu's code before.
        let started = Instant::now();
        while started.elapsed() < STALL_TIME {
            module.use_keys();
        }
        guest.machine.send("");
        module.wait_for("the disk to resume", |_| guest.machine.has_message());
        guest.finish();
    });
}

pub(crate) fn a_run_of_oom_kills(guest: &Guest) {
    let count_kills = || -> u32 {
        let count = guest.run("sed -n 's/^oom_kill //p' /proc/vmstat");
        count.parse().unwrap()
    };
    let kills_before = count_kills();
    survive(guest, "the OOM kills", |module| {
        for _ in 0..OOM_KILLS {
            // `tail` keeps the whole of a line that never ends.
            guest.start("choom -n 0 tail /dev/zero || true");
            module.control("tap enter");
            let has_ended = module.watch(WAIT_LIMIT * 3, |_| guest.machine.has_message());
            assert!(has_ended, "the OOM killer did not act");
            guest.finish();
            module.control("tap exit");
        }
        module.use_keys();
    });
    assert!(count_kills() >= kills_before + OOM_KILLS);
}
