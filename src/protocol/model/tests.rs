use super::*;

fn identify(version: &str, usb: Option<&'static Spec>) -> Option<&'static str> {
    Spec::identify(version, Bus::Serial, usb).map(|spec| spec.label)
}

#[test]
fn version_strings_of_real_modules_find_their_edition() {
    for (version, label) in [
        ("CFA631:h1.0,b1.0", "CFA631"),
        ("CFA633:h1.4,k1.9", "CFA633"),
        ("CFA635:h1.1,v1.6", "CFA635"),
        ("CFA635:h1v2,u2v0", "CFA635"),
        ("XES635BK:h1v2,u2", "CFA635"),
        ("XES635:h1.5,u2.1", "CFA635 CDC"),
        ("CFA835:h1.0,f0.6", "CFA835"),
    ] {
        assert_eq!(identify(version, None), Some(label), "{version}");
    }
    assert_eq!(identify("ACME:CFA633", None), None);
    assert_eq!(identify("CFA6331:h1.0", None), None);
}

#[test]
fn either_sign_of_a_cdc_unit_takes_its_atx_away() {
    let cdc = Spec::by_usb_id(0x223b, 0x000b);
    let ftdi = Spec::by_usb_id(0x0403, 0xfc0d);
    assert_eq!(identify("CFA635:h2v0,u3v0", cdc), Some("CFA635 CDC"));
    assert_eq!(identify("CFA635:h1.5,u2.6", ftdi), Some("CFA635 CDC"));
    assert_eq!(identify("CFA633:h1.4,k1.9", cdc), Some("CFA633"));
    assert!(CFA635.has_atx() && !CFA635_CDC.has_atx() && !CFA635_CDC_SCAB.has_atx());
}

#[test]
fn every_edition_is_found_by_its_version_and_its_ids() {
    for spec in SPECS {
        let bare = spec.with_scab(false);
        if spec.dialect != Dialect::ControlCodes {
            let found = Spec::identify(spec.example_version, spec.buses[0], None);
            assert_eq!(
                found,
                Some(bare),
                "in table.rs, the {} needs a version prefix of its own that starts its example_version",
                spec.label
            );
        }
        for id in spec.usb_ids {
            assert_eq!(
                Spec::by_usb_id(id.vendor, id.product),
                Some(bare),
                "table.rs gives {id} to two editions"
            );
        }
        for id in spec.bootloader_ids {
            assert_eq!(
                Spec::by_usb_id(id.vendor, id.product),
                None,
                "table.rs gives {id} to both a module and a bootloader"
            );
            assert!(Spec::by_bootloader_id(id.vendor, id.product).is_some());
        }
    }
}

#[test]
fn the_vendors_other_products_are_not_modules() {
    assert_eq!(Spec::by_usb_id(0x223b, 0x0001), None);
    assert_eq!(Spec::by_usb_id(0x0403, 0xfc0a), None);
    assert_eq!(Spec::by_usb_id(0x0403, 0x000b), None);
}

#[test]
fn a_model_is_read_from_its_name_however_it_is_spelled() {
    for model in Model::ALL {
        assert_eq!(model.to_string().to_lowercase().parse(), Ok(model));
        assert_eq!(model.on(Bus::Serial), Some(model.spec()));
    }
    assert_eq!(" CFA-631".parse(), Ok(Model::Cfa631));
    assert_eq!("xes635bk-tmf-ku".parse(), Ok(Model::Cfa635));
    let error = "cfa999".parse::<Model>().unwrap_err().to_string();
    assert!(error.contains("use cfa533, cfa631, "), "{error}");
}

#[test]
fn a_bus_picks_the_edition() {
    assert_eq!(Model::Cfa533.on(Bus::I2c), Some(&CFA533_I2C));
    assert_eq!(Model::Cfa635.on(Bus::Spi), None);
}

#[test]
fn a_scab_and_a_rom_are_chosen_independently() {
    for spec in SPECS {
        let chosen = spec.with_rom(Rom::A).with_scab(true);
        assert_eq!(chosen.rom, Rom::A);
        assert!(std::ptr::eq(chosen, spec.with_scab(true).with_rom(Rom::A)));
        if spec.scab == Scab::NotPossible {
            assert_eq!(spec.with_scab(true), spec);
        } else {
            assert!(chosen.has_fans() && chosen.has_probes(), "{}", spec.label);
            assert!(!chosen.with_scab(false).has_fans());
        }
    }
}
