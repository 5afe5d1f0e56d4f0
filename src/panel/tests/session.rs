//! One-off commands.

use super::*;
use crate::panel::session::{Session, SessionError};
use crate::protocol::control::{Configuration, Control as Code634};
use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::reply::Reply;
use crate::protocol::report::Report;

fn open(setup: Setup) -> (Bench, Session<Bench>) {
    let model = (!setup.spec.has_keypad()).then_some(setup.spec.model);
    let bench = Bench::new(setup, 1);
    let session = Session::open_on(
        bench.clone(),
        &Target {
            device: bench.device(),
            model,
            ..Target::default()
        },
    )
    .unwrap();
    (bench, session)
}

#[test]
fn a_command_gets_its_own_reply_on_a_bad_line() {
    for setup in packet_setups().filter(|setup| !setup.low_voltage) {
        let (bench, mut session) = open(setup.clone());
        assert_eq!(session.identity().spec, setup.spec);
        for fault in [Fault::Loss, Fault::Duplicate, Fault::Delay] {
            bench.apply(Control::Rate(fault, 0.03)).unwrap();
        }
        for round in 0..100 {
            let (slot, rows) = (round % 8, [round % 32; 8]);
            assert_eq!(session.ask(&Command::Glyph { slot, rows }), Ok(Reply::Done));
            let read = Command::read_glyph(setup.spec, slot).unwrap();
            assert_eq!(session.ask(&read).unwrap().memory(), Some(rows));
        }
    }
}

#[test]
fn what_must_not_be_repeated_is_not() {
    let (bench, mut session) = open(Setup::new(&CFA635));
    bench.script(Direction::ToHost, [Some(Fault::Loss)]);
    assert_eq!(
        session.ask(&Command::StoreBootState),
        Err(SessionError::Unanswered(Command::StoreBootState))
    );
    assert_eq!(bench.module().counters().flash_writes, 1);
}

#[test]
fn a_command_the_model_lacks_is_refused_before_anything_is_sent() {
    let (bench, mut session) = open(Setup::new(&CFA635));
    let before = bench.module().counters().bytes_in;
    assert_eq!(
        session.ask(&Command::ReadFans).unwrap_err().to_string(),
        "the CFA635 has no command 27 (read fan power)"
    );
    assert!(session.send(&[Code634::Clear]).is_err());
    assert_eq!(bench.module().counters().bytes_in, before);
}

#[test]
fn a_new_baud_rate_or_address_is_followed_even_if_its_acknowledge_is_lost() {
    let (bench, mut session) = open(Setup::new(&CFA633));
    bench.script(Direction::ToHost, [Some(Fault::Loss)]);
    assert_eq!(session.ask(&Command::Baud(115_200)), Ok(Reply::Done));
    assert_eq!(
        (session.identity().baud, bench.module().baud()),
        (Some(115_200), 115_200)
    );

    let (_, mut session) = open(Setup::new(&CFA533_I2C));
    assert_eq!(session.ask(&Command::I2cAddress(0x30)), Ok(Reply::Done));
    assert_eq!(session.identity().port, "i2c:/dev/i2c-1@0x30");
    assert!(matches!(
        session.ask(&Command::ReadFlash),
        Ok(Reply::Flash(_))
    ));
}

#[test]
fn a_restart_is_waited_out() {
    for setup in packet_setups() {
        let (bench, mut session) = open(setup.clone());
        let restart = Command::Power(crate::protocol::command::PowerAction::RebootModule);
        assert_eq!(
            (session.ask(&restart), session.find_again()),
            (Ok(Reply::Done), Ok(())),
            "{}",
            name(&setup)
        );
        assert_eq!(bench.module().counters().reboots, 1);
    }
}

#[test]
fn reports_that_arrive_during_a_command_are_kept() {
    let (bench, mut session) = open(Setup::new(&CFA635));
    bench.apply(Control::Press(Key::Up)).unwrap();
    session.ask(&Command::Clear).unwrap();
    assert_eq!(
        session.report(secs(1)),
        Ok(Some(Report::Key(KeyEvent::Pressed(Key::Up))))
    );
    assert_eq!(session.report(secs(1)), Ok(None));
}

#[test]
fn controls_are_paced_past_an_eeprom_write_on_every_bus() {
    for setup in setups().filter(|setup| setup.spec == &CFA634) {
        let (bench, mut session) = open(setup);
        assert_eq!(bench.module().counters().bytes_in, 0);
        let start = [
            Code634::Clear,
            Code634::Scroll(false),
            Code634::Configure(Configuration::Save),
        ];
        session
            .send(&[&start[..], &[Code634::Character(b'x'); 80]].concat())
            .unwrap();
        assert_eq!(bench.module().rows(), vec!["x".repeat(20); 4]);
        assert_eq!(bench.module().counters().violations, Violations::default());
    }
}

#[test]
fn a_survey_reads_every_probe_and_leaves_reports_as_it_found_them() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633] {
        let (bench, mut session) = open(Setup::new(spec).with_probes(32));
        bench.apply(Control::Probe(probe_id(32), -5.0)).unwrap();
        if spec.has(Code::TemperatureReporting) {
            session.ask(&Command::TemperatureReporting(0b101)).unwrap();
        }
        let before = session.ask(&Command::ReadStatus);
        let survey = crate::panel::survey::Survey::take(&mut session).unwrap();
        let found = survey
            .devices
            .iter()
            .find(|device| device.id == probe_id(32))
            .unwrap();
        assert_eq!(
            (survey.devices.len(), found.temperature.unwrap().celsius()),
            (32, -5.0)
        );
        assert_eq!(
            survey.fans.iter().filter(|fan| fan.tach.is_some()).count(),
            4 * usize::from(spec.has_fans())
        );
        assert_eq!(session.ask(&Command::ReadStatus), before);
    }
}

#[test]
fn a_survey_does_not_write_back_a_status_that_never_changes() {
    use crate::protocol::packet::Kind;
    let (bench, mut session) = open(Setup::new(&CFA633).with_probes(2));
    let garbage = Packet::new(Kind::Reply, Code::ReadStatus as u8, &[0x55; 15]).unwrap();
    bench.answer_instead(garbage);
    crate::panel::survey::Survey::take(&mut session).unwrap();
    bench.intercept(|_| None);
    let Ok(Reply::Status(status)) = session.ask(&Command::ReadStatus) else {
        panic!("no status");
    };
    assert_eq!(status.temperature_reports, Some(0));
    assert_eq!(status.fan_reports, Some(FanSet::NONE));
}
