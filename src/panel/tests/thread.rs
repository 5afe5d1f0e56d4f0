//! The link's thread on a real pty, in real time.

use std::time::Instant;

use crossbeam_channel::{Receiver, unbounded};

use super::*;
use crate::emulator::Emulator;
use crate::panel::LinkHandle;
use crate::panel::session::Session;
use crate::protocol::keys::{Key, KeyEvent};

/// Only a failing test waits this long.
const TEST_TIMEOUT: Duration = secs(60);

struct Running {
    link: LinkHandle,
    events: Receiver<LinkEvent>,
    emulator: Emulator,
    target: Target,
    _directory: tempfile::TempDir,
}

impl Running {
    fn start(spec: &'static Spec) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let emulator = Emulator::start(Setup::new(spec), 1, &directory.path().join("lcd")).unwrap();
        let target = Target {
            device: Device::Serial(emulator.path().into()),
            model: Some(spec.model),
            ..Target::default()
        };
        let (sender, events) = unbounded();
        let link = LinkHandle::spawn(target.clone(), Default::default(), move |event| {
            drop(sender.send(event))
        })
        .unwrap();
        Self {
            link,
            events,
            emulator,
            target,
            _directory: directory,
        }
    }

    fn wait_for_event(&self, wanted: impl Fn(&LinkEvent) -> bool) {
        let deadline = Instant::now() + TEST_TIMEOUT;
        while !wanted(&self.events.recv_deadline(deadline).unwrap()) {}
    }
}

fn wait_for_screen(emulator: &Emulator, wanted: &Wanted) {
    let deadline = Instant::now() + TEST_TIMEOUT;
    while emulator.snapshot().unwrap().state.screen.codes != wanted.screen.codes {
        assert!(Instant::now() < deadline, "the frame never came");
        std::thread::sleep(ms(10));
    }
}

#[test]
fn frames_keys_a_replug_and_the_last_screen_go_through_a_real_port() {
    for spec in [&CFA634, &CFA635] {
        let mut running = Running::start(spec);
        let emulator = &running.emulator;
        running.wait_for_event(
            |event| matches!(event, LinkEvent::Connected(identity) if identity.spec == spec),
        );
        let wanted = status_page(spec, 4);
        running.link.want(wanted.clone());
        wait_for_screen(emulator, &wanted);
        if spec.has_keypad() {
            emulator.apply(Control::Tap(Key::Left)).unwrap();
            running.wait_for_event(|event| *event == LinkEvent::Key(KeyEvent::Pressed(Key::Left)));
        }
        emulator
            .apply(Control::Unplug { keep_power: false })
            .unwrap();
        running.wait_for_event(|event| matches!(event, LinkEvent::Down(_)));
        emulator.apply(Control::Replug).unwrap();
        wait_for_screen(emulator, &wanted);
        assert!(
            running.link.is_responsive(Instant::now())
                && !running.link.is_responsive(Instant::now() + TEST_TIMEOUT)
        );

        let last = page(spec, &["Stopped"]);
        assert_eq!(
            running.link.finish(Some(last.clone()), TEST_TIMEOUT).result,
            Ok(())
        );
        wait_for_screen(&running.emulator, &last);
    }
}

#[test]
fn the_port_is_ours_alone_until_the_link_finishes() {
    let running = Running::start(&CFA635);
    running.wait_for_event(|event| matches!(event, LinkEvent::Connected(_)));
    for _ in 0..2 {
        let why = Session::open_on(crate::panel::system::System::default(), &running.target)
            .err()
            .unwrap()
            .to_string();
        assert!(
            why.contains("is in use by") && why.contains(&std::process::id().to_string()),
            "{why}"
        );
    }
    assert_eq!(running.link.finish(None, TEST_TIMEOUT).result, Ok(()));
    assert!(Session::open_on(crate::panel::system::System::default(), &running.target).is_ok());
}

#[test]
fn a_new_lease_resumes_feeding_and_a_port_that_does_not_drain_cannot_hold_up_the_end() {
    let mut running = Running::start(&CFA633);
    let mut wanted = status_page(&CFA633, 0);
    wanted.safety = Safety {
        fans: [Some(percent(30)); 4],
        failsafe: secs(30),
        ..Safety::default()
    };
    running.link.want(wanted.clone());
    wait_for_screen(&running.emulator, &wanted);
    wanted.safety.lease_until = Some(Instant::now() + TEST_TIMEOUT);
    running.link.want(wanted);
    running.wait_for_event(|event| *event == LinkEvent::FanPower([percent(30); 4]));
    running.emulator.apply(Control::Drain(false)).unwrap();
    assert!(
        running
            .link
            .finish(None, ms(500))
            .result
            .unwrap_err()
            .to_string()
            .contains("fan")
    );
}
