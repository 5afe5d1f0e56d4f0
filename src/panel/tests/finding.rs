//! Finding a module, waiting for one, and saying what is wrong.

use super::*;
use crate::panel::link::Link;
use crate::panel::port::{Candidate, Holder, Host, OpenError, Port};

fn connections(rig: &Rig) -> Vec<(&'static str, Option<u32>)> {
    let found = |event: &LinkEvent| match event {
        LinkEvent::Connected(identity) => Some((identity.spec.label, identity.baud)),
        _ => None,
    };
    rig.events.iter().filter_map(found).collect()
}

#[test]
fn every_module_shows_its_first_page_within_half_a_second() {
    for setup in setups().chain([early_cfa633()]) {
        let (label, spec) = (name(&setup), setup.spec);
        let mut rig = Rig::new(setup.with_probes(if spec.has_probes() { 32 } else { 0 }), 1);
        rig.wait_for(ms(500), |rig| !rig.events.is_empty());
        let wanted = Wanted {
            temperatures: true,
            ..status_page(spec, 8)
        };
        rig.want(wanted.clone());
        let took = rig.wait_for(ms(350), |rig| {
            rig.module().screen().codes == wanted.screen.codes
        });
        assert!(took.is_some(), "{label}");
        rig.run(secs(10));
        assert!(rig.shows(&wanted), "{label}");
        assert_eq!(
            rig.module().counters().violations,
            Violations::default(),
            "{label}"
        );
        assert_eq!(connections(&rig).len(), 1);
    }
    let mut slowest = Rig::new(Setup::new(&CFA635), 1);
    assert!(
        slowest
            .wait_for(ms(150), |rig| !rig.events.is_empty())
            .is_some()
    );
}

#[test]
fn model_and_baud_rate_are_found_out() {
    for spec in [&CFA533, &CFA633, &CFA635] {
        for &baud in spec.bauds {
            let mut rig = Rig::new(
                Setup {
                    baud,
                    ..Setup::new(spec)
                },
                1,
            );
            rig.run(secs(1));
            assert_eq!(connections(&rig), [(spec.label, Some(baud))]);
        }
    }
}

#[test]
fn an_absent_module_is_reported_once_and_waited_for_cheaply() {
    let bench = Bench::new(Setup::new(&CFA635), 1);
    bench.set_usb_id(&CFA635);
    bench.apply(Control::Unplug { keep_power: false }).unwrap();
    let mut rig = Rig::on(bench, Target::default());
    rig.run(secs(100));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("no Crystalfontz USB module")));
    assert!(rig.wake_ups < 130, "{}", rig.wake_ups);
    rig.apply(Control::Replug);
    rig.run(secs(2));
    assert_eq!(connections(&rig), [("CFA635", Some(115_200))]);
}

#[test]
fn a_silent_port_suggests_the_cfa634_and_does_it_no_harm() {
    let bench = Bench::new(Setup::new(&CFA634), 1);
    let mut rig = Rig::on(bench.clone(), port_of(&bench));
    rig.run(secs(600));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("--model cfa634")));
    assert_eq!(rig.module().counters().flash_writes, 0);
    assert!(rig.wake_ups < 2700, "{}", rig.wake_ups);
}

#[test]
fn a_cfa634_known_by_its_usb_id_is_never_sent_a_packet() {
    let bench = Bench::new(Setup::new(&CFA634), 1);
    bench.set_usb_id(&CFA634);
    let mut rig = Rig::on(
        bench.clone(),
        Target {
            device: bench.device(),
            model: Some(Model::Cfa635),
            ..Target::default()
        },
    );
    rig.run(secs(10));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("is a CFA634, not a CFA635")));
    assert_eq!(rig.counters().bytes_sent, 0);
    rig.retarget(Target::default());
    rig.run(secs(1));
    assert_eq!(connections(&rig), [("CFA634", Some(19_200))]);
}

#[test]
fn another_model_than_the_named_one_is_left_alone() {
    let bench = Bench::new(Setup::new(&CFA533), 1);
    let mut rig = Rig::on(
        bench.clone(),
        Target {
            device: bench.device(),
            model: Some(Model::Cfa633),
            ..Target::default()
        },
    );
    rig.want(status_page(&CFA633, 0));
    rig.run(secs(20));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("is a CFA533, not a CFA633")));
    assert_eq!(rig.module().counters().commands[2..].iter().sum::<u64>(), 0);
}

#[test]
fn a_state_made_for_another_model_is_never_sent() {
    let mut rig = Rig::new(Setup::new(&CFA533), 1);
    rig.want(status_page(&CFA633, 2));
    rig.run(secs(10));
    assert_eq!(
        (rig.module().counters().text_bytes, count(&rig, Code::Glyph)),
        (0, 0)
    );
}

#[test]
fn a_module_swapped_on_a_serial_cable_is_found_anew() {
    let mut rig = settled(Setup::new(&CFA633), &status_page(&CFA633, 2));
    rig.bench.swap(Setup::new(&CFA533));
    rig.run(secs(4));
    assert_eq!(connections(&rig), [("CFA533", Some(19_200))]);
}

/// A busy port, then a silent one, then a module.
struct Crowd([Bench; 2]);

impl Host for Crowd {
    fn candidates(&self, _: &Device) -> Vec<Candidate> {
        let at = |path: &str| Candidate {
            device: Device::Serial(path.into()),
            usb: Some(&CFA635),
        };
        vec![at("busy"), at("silent"), at("good")]
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        let bench = match &*device.to_string() {
            "busy" => return Err(OpenError::Busy),
            name => &self.0[usize::from(name == "good")],
        };
        bench.open(&bench.device())
    }

    fn holder(&self, _: &Device) -> Option<Holder> {
        None
    }

    fn seed(&self) -> u64 {
        self.0[1].seed()
    }

    fn now(&self) -> std::time::Instant {
        self.0[1].now()
    }

    fn wait(&self, port: &dyn Port, deadline: std::time::Instant) -> bool {
        self.0[1].wait(port, deadline)
    }
}

#[test]
fn auto_passes_over_busy_and_silent_modules() {
    let benches = [1, 2].map(|seed| Bench::new(Setup::new(&CFA635), seed));
    benches[0].apply(Control::Rate(Fault::Loss, 1.0)).unwrap();
    let (good, end) = (benches[1].clone(), benches[1].now() + secs(8));
    let mut link = Link::new(Crowd(benches), Target::default());
    let mut readable = false;
    while good.now() < end {
        readable = good.advance(link.step(readable));
    }
    let events: Vec<_> = link.events().collect();
    assert!(
        matches!(&events[..], [LinkEvent::Down(_), LinkEvent::Connected(it)] if it.port == "good"),
        "{events:?}"
    );
}
