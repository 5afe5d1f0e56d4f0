//! The collector thread in real time, driven as the menu thread drives it.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded, unbounded};

use super::*;
use crate::metrics::os::Space;
use crate::metrics::{Batch, CollectorHandle};

struct Menu {
    handle: CollectorHandle,
    batches: Receiver<Batch>,
    readings: Readings,
    ticks: usize,
}

impl Menu {
    fn start(rig: &Rig) -> Self {
        let (sender, batches) = unbounded();
        let deliver = move |batch| drop(sender.send(batch));
        let mut handle = CollectorHandle::spawn_on(&rig.os, deliver).unwrap();
        handle.set_demand(rig.demand.clone());
        Self {
            handle,
            batches,
            readings: Readings::default(),
            ticks: 0,
        }
    }

    fn run_until(&mut self, condition: impl Fn(&Self) -> bool) {
        wait_for(|| {
            match self.batches.recv_timeout(Duration::from_millis(30)) {
                Ok(batch) => {
                    self.ticks += usize::from(batch.is_tick);
                    self.handle.apply(batch, &mut self.readings, Instant::now());
                }
                Err(_) => self.handle.replace_if_stuck(),
            }
            condition(self)
        });
    }

    fn has(&self, name: &str) -> bool {
        self.readings
            .get(&name.parse().unwrap(), Instant::now())
            .is_some()
    }
}

#[test]
fn quick_reads_that_hang_cost_only_their_own_values_and_one_thread_each() {
    let (release, hang) = bounded::<()>(0);
    let hung_reads = Arc::new(AtomicUsize::new(0));
    let counter = hung_reads.clone();
    let mut rig = Rig::measuring(
        &["load.1", "memory.used"],
        Box::new(move |path| {
            if path.starts_with("/dead") && hang.try_recv().unwrap_err().is_empty() {
                counter.fetch_add(1, SeqCst);
                let _ = hang.recv();
            }
            Ok(Space {
                total: 9,
                used: 1,
                free: 8,
            })
        }),
    );
    // Local file systems are measured on the collector thread itself.
    let line = |(n, point)| format!("{n} 1 8:{n} / {point} rw - ext4 /dev/sda{n} rw\n");
    let points = ["/", "/dead/a", "/dead/b", "/dead/c", "/var"];
    rig.write(
        "proc/self/mountinfo",
        points.iter().enumerate().map(line).collect::<String>(),
    );
    rig.demand.each.insert(GroupField {
        group: Group::Disks,
        field: Field::DiskUsage,
    });

    let mut menu = Menu::start(&rig);
    menu.run_until(|menu| menu.has("disk[/var].usage") && hung_reads.load(SeqCst) == 3);
    let ticks = menu.ticks;
    menu.run_until(|menu| menu.ticks >= ticks + 2 && menu.has("load.1") && menu.has("memory.used"));
    assert!(!menu.has("disk[/dead/a].usage"));
    assert_eq!(hung_reads.load(SeqCst), 3);

    drop(release);
    menu.run_until(|menu| {
        ["a", "b", "c"]
            .iter()
            .all(|n| menu.has(&format!("disk[/dead/{n}].usage")))
    });

    // The channel closes when every collector thread has ended.
    drop(menu.handle);
    wait_for(|| {
        let received = menu.batches.recv_timeout(Duration::ZERO);
        matches!(received, Err(RecvTimeoutError::Disconnected))
    });
}

#[test]
fn a_demand_is_answered_with_its_values() {
    let mut rig = Rig::new(&["load.1"]);
    let mut menu = Menu::start(&rig);
    menu.run_until(|menu| menu.has("load.1"));
    rig.demand.metrics.insert(Field::HostTime.into());
    menu.handle.set_demand(rig.demand.clone());
    assert!(menu.handle.awaits_answer());
    menu.run_until(|menu| !menu.handle.awaits_answer());
    assert!(
        menu.readings
            .iter(rig.now)
            .any(|(metric, _)| metric.field == Field::HostTime)
    );
}
