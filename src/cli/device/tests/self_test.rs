//! The self-test, with a user and without.

use super::*;

const AWKWARD: &[Quirk] = &[
    Quirk::Dark,
    Quirk::MutedKeys,
    Quirk::SlowFans,
    Quirk::AtxKeys,
];

fn results(report: &str) -> String {
    let report: Value = serde_json::from_str(report).unwrap();
    let word = |check: &Value| {
        format!(
            "{}={}",
            check["name"].as_str().unwrap(),
            check["result"].as_str().unwrap()
        )
    };
    report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}

fn state(fixture: &mut Fixture) -> impl PartialEq + std::fmt::Debug + use<> {
    let readings = (fixture.run("status"), fixture.run("memory"));
    (
        readings,
        fixture.fans(),
        fixture.bench.module().counters().flash_writes,
    )
}

#[test]
fn every_model_passes_what_it_has_and_is_left_as_it_was() {
    for (spec, expected) in [
        (
            &CFA533_I2C,
            "link=ok memory=ok glass=ok backlight=ok keys=ok probes=ok",
        ),
        (
            &CFA633,
            "link=ok memory=ok glass=ok backlight=ok keys=ok probes=ok fans=ok",
        ),
        (
            &CFA635,
            "link=ok memory=ok glass=ok backlight=ok keys=ok leds=ok",
        ),
        (&CFA631, "link=ok memory=ok glass=ok backlight=ok keys=ok"),
        (
            &CFA635_SCAB,
            "link=ok memory=ok glass=ok backlight=ok keys=ok leds=ok probes=ok fans=ok",
        ),
        (
            &CFA635_CDC,
            "link=ok memory=ok glass=ok backlight=ok keys=ok leds=ok",
        ),
        (
            &CFA735,
            "link=ok memory=ok glass=ok backlight=ok keys=ok leds=ok",
        ),
        (
            &CFA835,
            "link=ok memory=ok glass=ok backlight=ok keys=ok leds=ok",
        ),
    ] {
        let mut fixture = Fixture::with_user(second_hand(spec, AWKWARD), Some(true));
        fixture.run("text Grüße€");
        let before = state(&mut fixture);
        assert_eq!(results(&fixture.run("self-test --json")), expected);
        assert_eq!(state(&mut fixture), before);
    }
    let mut fixture = Fixture::with_user(
        Setup {
            bus: Bus::I2c,
            ..Setup::new(&CFA634)
        },
        Some(true),
    );
    assert_eq!(
        results(&fixture.run("self-test --json")),
        "glass=ok backlight=ok"
    );
}

#[test]
fn with_no_terminal_nothing_unseen_is_passed() {
    let mut fixture = Fixture::new(Setup {
        early_firmware: true,
        ..equipped(Setup::new(&CFA633))
    });
    assert_eq!(
        results(&fixture.run("self-test --json")),
        "link=ok memory=ok glass=skipped backlight=skipped keys=skipped probes=ok fans=skipped"
    );
    let mut fixture = Fixture::new(Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    });
    let before = fixture.rows();
    assert!(results(&fixture.run("self-test --json")).contains("memory=skipped"));
    assert_eq!(fixture.rows(), before);
}

#[test]
fn faults_are_named_in_the_report() {
    let mut fixture = Fixture::with_user(equipped(Setup::new(&CFA533)), Some(true));
    fixture.keys.retain(|&key| key != Key::Left);
    fixture
        .bench
        .apply(Control::FailProbe(crate::emulator::probe_id(1)))
        .unwrap();
    fixture.bench.script(
        Direction::ToHost,
        vec![None; 10].into_iter().chain([Some(Fault::Loss)]),
    );
    let (report, error) = fixture.attempt("self-test");
    assert_eq!(error.unwrap(), "the self-test failed: link, keys, probes");
    assert!(
        report.contains("keys       failed   not seen: left\n"),
        "{report}"
    );
    assert!(report.contains("2801000000000029  read failed"), "{report}");
}

#[test]
fn an_interruption_puts_everything_back() {
    for moment in ["solid block", "backlight off", "Tap each"] {
        let mut fixture = Fixture::with_user(second_hand(&CFA633, AWKWARD), Some(true));
        let before = state(&mut fixture);
        fixture.interrupts_at = Some(moment);
        fixture.fails("self-test", "interrupted");
        assert_eq!(state(&mut fixture), before);
    }
}

#[test]
fn live_readings_are_no_fault_of_the_memory() {
    let mut fixture = Fixture::new(equipped(Setup::new(&CFA633)));
    fixture
        .run("boot-screen x --fan 1@0,0 --fan 2@4,0 --fan 3@8,1 --fan 4@12,1 --temp 0@9,0 --yes");
    assert!(results(&fixture.run("self-test --json")).contains("memory=ok"));
}
