//! What a module has after the next power-on.

use super::*;

const LEFTOVERS: &[Quirk] = &[
    Quirk::Cursor,
    Quirk::MutedKeys,
    Quirk::LiveSlots,
    Quirk::SlowFans,
    Quirk::Leds,
];

#[test]
fn a_boot_screen_comes_up_on_every_model_with_no_leftovers() {
    for setup in setups() {
        let mut fixture = Fixture::new(Setup {
            quirks: LEFTOVERS.into(),
            ..equipped(setup)
        });
        fixture.run("backlight 10");
        fixture.run("boot-screen web-01 \"[a] 21°C $5\" --yes");
        fixture.power_cycle();
        assert_eq!(fixture.rows()[..2], ["web-01", "[a] 21°C $5"]);
        let module = fixture.bench.module();
        assert_eq!(
            (module.backlight(), module.screen().cursor),
            (Percent::FULL, None)
        );
        assert_eq!(
            (module.counters().flash_writes, module.leds()),
            (1, Default::default())
        );
        assert!(!module.spec().has_fans() || fixture.fans() == [100; 4]);
    }
}

#[test]
fn live_readings_work_with_no_host() {
    let mut fixture = Fixture::new(equipped(Setup::new(&CFA633)));
    fixture.run("boot-screen \"In      Out\" \"Fan      rpm\" --temp 2801000000000029@3,0 --temp 0@12,0 --fan 2@4,1 --yes");
    fixture.power_cycle();
    assert_eq!(fixture.rows(), ["In  25  Out  26", "Fan 3200 rpm"]);
}

#[test]
fn what_was_changed_for_the_store_is_put_back_and_named() {
    let mut fixture = Fixture::new(second_hand(&CFA633, LEFTOVERS));
    fixture.run("backlight 10");
    let before = fixture.run("status");
    fixture.run("store-boot-state --yes");
    assert_eq!((fixture.run("status"), fixture.fans()), (before, [40; 4]));
    for word in ["backlight", "keys", "fans"] {
        assert!(
            fixture.messages.contains(&format!("--keep {word}")),
            "{}",
            fixture.messages
        );
    }
    fixture.power_cycle();
    assert_eq!(
        (
            fixture.fans(),
            fixture.json("status")["press_reports"]
                .as_array()
                .unwrap()
                .len()
        ),
        ([100; 4], 6)
    );
}

#[test]
fn slow_fans_and_a_dim_light_are_stored_when_asked_for() {
    let mut fixture = Fixture::with_user(second_hand(&CFA633, LEFTOVERS), Some(true));
    fixture.run("backlight 10");
    fixture.run("boot-screen Hi --keep fans,backlight");
    assert!(fixture.messages.contains("slow from every power-on"));
    fixture.power_cycle();
    assert_eq!(
        (fixture.fans(), fixture.bench.module().backlight().get()),
        ([40; 4], 10)
    );
}

#[test]
fn a_screen_that_cannot_be_right_is_not_stored() {
    let mut fixture = Fixture::new(equipped(Setup::new(&CFA533)));
    let before = fixture.rows();
    fixture.fails(
        "boot-screen \"seventeen columns\" --yes",
        "takes 17 columns",
    );
    fixture.fails("boot-screen a b c --yes", "has 2 rows");
    fixture.fails("boot-screen a --temp 5@0,1 --yes", "no 1-Wire device 5");
    fixture.fails("boot-screen a --temp 0@14,1 --yes", "off the screen");
    fixture.fails("boot-screen a --temp 0@0,1 --temp 1@2,1 --yes", "overlap");
    assert_eq!(
        (
            fixture.rows(),
            fixture.bench.module().counters().flash_writes
        ),
        (before, 0)
    );

    let mut fixture = Fixture::new(Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    });
    fixture.fails("boot-screen a --yes", "3.3 V");
    assert_eq!(fixture.bench.module().counters().flash_writes, 0);
}

#[test]
fn a_new_link_lasts_once_it_is_stored() {
    for spec in [&CFA633, &CFA634] {
        let mut fixture = Fixture::new(Setup::new(spec));
        for line in [
            "baud 115200 -y",
            "store-boot-state -y",
            "reboot -y",
            "--baud 115200 text Fast",
        ] {
            fixture.run(line);
        }
        assert_eq!(
            (fixture.bench.module().baud(), fixture.rows()[0].as_str()),
            (115_200, "Fast")
        );
    }
    let mut fixture = Fixture::new(Setup::new(&CFA633));
    for line in ["baud 115200 -y", "reboot -y"] {
        fixture.run(line);
    }
    assert_eq!(fixture.json("version")["baud"], 19_200);

    let mut fixture = Fixture::new(Setup::new(&CFA533_I2C));
    fixture.run("i2c-address 0x30 -y");
    fixture.run("--device i2c:/dev/i2c-1@0x30 store-boot-state -y");
    fixture.power_cycle();
    fixture.run("--device i2c:/dev/i2c-1@0x30 ping");
    fixture.fails("ping", "no answer");
}

#[test]
fn a_refused_store_is_not_taken_to_have_left_the_flash_alone() {
    use crate::protocol::packet::{Kind, Packet};
    let mut fixture = Fixture::new(Setup::new(&CFA633));
    fixture
        .bench
        .answer_instead(Packet::new(Kind::Refusal, 4, &[]).unwrap());
    fixture.fails("store-boot-state -y", "power-on state is now undefined");
}
