//! Telling models and editions apart, and what each needs of its own.

use super::*;
use crate::panel::session::Session;
use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::model::SPECS;
use crate::protocol::rom::Rom;

/// The module that the link finds, or why it finds none.
fn identify(setup: Setup, target: Target) -> Result<&'static Spec, String> {
    let bench = Bench::new(setup, 1);
    let device = bench.device();
    let mut rig = Rig::on(bench, Target { device, ..target });
    rig.run(secs(8));
    match &rig.events[0] {
        LinkEvent::Connected(identity) => Ok(identity.spec),
        _ => Err(downs(&rig).concat()),
    }
}

#[test]
fn every_edition_is_found_on_its_usb_id_and_on_a_plain_port() {
    for spec in SPECS.into_iter().filter(|spec| !spec.usb_ids.is_empty()) {
        let bench = Bench::new(Setup::new(spec), 1);
        bench.set_usb_id(spec);
        let session = Session::open_on(bench.clone(), &Target::default()).unwrap();
        assert_eq!(session.identity().spec.label, spec.label);
        assert_eq!(
            bench.module().counters().commands[Code::FanReporting as usize],
            0
        );
        if spec.dialect != Dialect::ControlCodes {
            assert_eq!(identify(Setup::new(spec), Target::default()), Ok(spec));
        }
    }
}

#[test]
fn the_config_has_the_last_word_on_a_scab_and_the_rom() {
    let with_scab = |scab| Target {
        scab: Some(scab),
        ..Target::default()
    };
    let misleading = Setup::new(&CFA635).with(Oddity::AcceptsScabCommands);
    assert_eq!(identify(misleading, with_scab(false)), Ok(&CFA635));
    assert_eq!(
        identify(Setup::new(&CFA631), with_scab(true)),
        Ok(&CFA631_SCAB)
    );
    let old_unit = Target {
        model: Some(Model::Cfa632),
        rom: Some(Rom::A),
        ..Target::default()
    };
    assert_eq!(identify(Setup::new(&CFA632), old_unit).unwrap().rom, Rom::A);
}

#[test]
fn a_module_that_ignores_the_scab_commands_has_no_scab() {
    let mut rig = Rig::new(Setup::new(&CFA635), 1);
    rig.bench
        .intercept(|command| (command.code() == Code::ReadDowId as u8).then(Vec::new));
    let wanted = status_page(&CFA635, 0);
    rig.want(wanted.clone());
    assert!(rig.wait_for(secs(5), |rig| rig.shows(&wanted)).is_some());
}

#[test]
fn a_scab_gets_the_fan_rules_of_the_cfa633() {
    for spec in [&CFA631_SCAB, &CFA635_SCAB] {
        let mut rig = Rig::new(Setup::new(spec).with_fans(4), 1);
        let safety = safety::cooling(&rig, secs(20)).safety;
        rig.want(Wanted {
            safety,
            ..status_page(spec, 0)
        });
        assert_eq!(rig.wait_for(secs(10), safety::is_exposed), None);
        assert_eq!(safety::powers(&rig), [30, 100, 100, 100]);
        rig.run(secs(16));
        assert_eq!(safety::powers(&rig), [100; 4]);
    }
}

#[test]
fn an_unknown_version_is_driven_as_the_model_that_the_user_names() {
    let setup = Setup {
        version: Some("ACME-LCD v2".into()),
        ..Setup::new(&CFA635_SCAB)
    };
    let why = identify(setup.clone(), Target::default()).unwrap_err();
    assert!(
        why.contains("\"ACME-LCD v2\"") && why.contains("--model"),
        "{why}"
    );
    let named = Target {
        model: Some(Model::Cfa635),
        ..Target::default()
    };
    assert_eq!(identify(setup, named), Ok(&CFA635_SCAB));
}

#[test]
fn a_cfa735_is_found_with_either_form_of_the_version_request() {
    let setup = Setup::new(&CFA735).with(Oddity::VersionNeedsData);
    assert_eq!(identify(setup, Target::default()), Ok(&CFA735));
}

#[test]
fn a_cfa631_loses_its_legends_and_reports_its_four_keys() {
    let setup = Setup {
        quirks: vec![Quirk::KeyLegends, Quirk::MutedKeys],
        ..Setup::new(&CFA631)
    };
    let mut rig = settled(setup, &status_page(&CFA631, 8));
    for key in [Key::Up, Key::Down, Key::Enter, Key::Exit] {
        rig.apply(Control::Tap(key));
        rig.run(ms(100));
        let expected = [KeyEvent::Pressed(key), KeyEvent::Released(key)].map(LinkEvent::Key);
        assert_eq!(std::mem::take(&mut rig.events), expected);
    }
}

#[test]
fn a_contrast_that_is_only_a_guess_is_not_sent() {
    for spec in [&CFA631, &CFA835] {
        let mut wanted = status_page(spec, 0);
        let bench = Bench::new(Setup::new(spec), 1);
        let mut session = Session::open_on(bench.clone(), &port_of(&bench)).unwrap();
        session.ask(&Command::Contrast(40)).unwrap();
        drop(session);
        let mut rig = Rig::on(bench.clone(), port_of(&bench));
        rig.want(wanted.clone());
        assert_eq!(
            rig.wait_for(secs(300), |rig| rig.module().contrast() != 40),
            None
        );
        wanted.contrast = 70;
        rig.want(wanted);
        rig.run(secs(1));
        assert_eq!(rig.module().contrast(), 70);
    }
}

#[test]
fn the_udev_rule_knows_every_id_and_gives_away_no_bootloader() {
    let rules = include_str!("../../../packaging/70-faceplate.rules");
    let has_line = |vendor: u16, product: u16, action: &str| {
        rules.lines().any(|line| {
            line.contains(&format!("=\"{vendor:04x}\""))
                && line.contains(&format!("{product:04x}"))
                && line.contains(action)
        })
    };
    const FILE: &str = "packaging/70-faceplate.rules";
    for spec in SPECS {
        let name = format!("MODEL}}=\"{}\"", spec.model)
            .to_lowercase()
            .replace("model", "MODEL");
        for id in spec.usb_ids {
            assert!(has_line(id.vendor, id.product, &name), "add {id} to {FILE}");
            assert!(
                has_line(id.vendor, id.product, "ID_MM_DEVICE_IGNORE"),
                "add {id} to the lines for ModemManager in {FILE}"
            );
        }
        for id in spec.bootloader_ids {
            assert!(
                has_line(id.vendor, id.product, "ID_MM_DEVICE_IGNORE"),
                "add {id} to the lines for ModemManager in {FILE}"
            );
            assert!(!has_line(id.vendor, id.product, "FACEPLATE_MODEL"), "{id}");
        }
    }
}

/// The cells of the row of the manual's table of models that has this title.
fn table_row(title: &str) -> Vec<&'static str> {
    let manual = include_str!("../../../docs/hardware.md");
    for line in manual.lines() {
        let cells: Vec<_> = line.split('|').map(str::trim).collect();
        if let ["", first, rest @ .., ""] = &cells[..]
            && *first == title
        {
            return rest.to_vec();
        }
    }
    panic!("docs/hardware.md has no row {title:?}");
}

#[test]
fn the_manual_has_a_column_for_each_model_that_agrees_with_the_table() {
    assert_eq!(
        table_row(""),
        Model::ALL.map(|model| model.to_string()),
        "docs/hardware.md needs a column for each model"
    );
    for (column, model) in Model::ALL.into_iter().enumerate() {
        let cell = |title| table_row(title)[column];
        let size = model.spec().size;
        assert_eq!(cell("Screen"), format!("{}x{}", size.columns, size.rows));
        let check_feature = |title, has: fn(&Spec) -> bool| {
            let is_listed = cell(title) != "–";
            assert_eq!(
                is_listed,
                model.editions().any(has),
                "docs/hardware.md, {model}: {title}"
            );
        };
        check_feature("Keys", Spec::has_keypad);
        check_feature("LEDs", |spec| spec.leds);
        check_feature("Probes", Spec::has_probes);
        check_feature("Fans", Spec::has_fans);
        check_feature("ATX and watchdog", Spec::has_atx);
        let listed_ids = [cell("USB id, `ttyUSB`"), cell("USB id, the maker's own")].concat();
        for id in model.editions().flat_map(|spec| spec.usb_ids) {
            assert!(
                listed_ids.contains(&id.to_string()),
                "docs/hardware.md, {model}: {id}"
            );
        }
    }
}
