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
        let mut desk = Desk::new(Setup {
            quirks: LEFTOVERS.into(),
            ..equipped(setup)
        });
        desk.run("backlight 10");
        desk.run("boot-screen web-01 \"[a] 21°C $5\" --yes");
        desk.power_cycle();
        assert_eq!(desk.rows()[..2], ["web-01", "[a] 21°C $5"]);
        let module = desk.bench.module();
        assert_eq!(
            (module.backlight(), module.screen().cursor),
            (Percent::FULL, None)
        );
        assert_eq!(
            (module.counters().flash_writes, module.leds()),
            (1, Default::default())
        );
        assert!(!module.spec().has_fans() || desk.fans() == [100; 4]);
    }
}

#[test]
fn live_readings_work_with_no_host() {
    let mut desk = Desk::new(equipped(Setup::new(&CFA633)));
    desk.run("boot-screen \"In      Out\" \"Fan      rpm\" --temp 2801000000000029@3,0 --temp 0@12,0 --fan 2@4,1 --yes");
    desk.power_cycle();
    assert_eq!(desk.rows(), ["In  25  Out  26", "Fan 3200 rpm"]);
}

#[test]
fn what_was_changed_for_the_store_is_put_back_and_named() {
    let mut desk = Desk::new(second_hand(&CFA633, LEFTOVERS));
    desk.run("backlight 10");
    let before = desk.run("status");
    desk.run("store-boot-state --yes");
    assert_eq!((desk.run("status"), desk.fans()), (before, [40; 4]));
    for word in ["backlight", "keys", "fans"] {
        assert!(
            desk.heard.contains(&format!("--keep {word}")),
            "{}",
            desk.heard
        );
    }
    desk.power_cycle();
    assert_eq!(
        (
            desk.fans(),
            desk.json("status")["press_reports"]
                .as_array()
                .unwrap()
                .len()
        ),
        ([100; 4], 6)
    );
}

#[test]
fn slow_fans_and_a_dim_light_are_stored_when_asked_for() {
    let mut desk = Desk::with_user(second_hand(&CFA633, LEFTOVERS), Some(true));
    desk.run("backlight 10");
    desk.run("boot-screen Hi --keep fans,backlight");
    assert!(desk.heard.contains("slow from every power-on"));
    desk.power_cycle();
    assert_eq!(
        (desk.fans(), desk.bench.module().backlight().get()),
        ([40; 4], 10)
    );
}

#[test]
fn a_screen_that_cannot_be_right_is_not_stored() {
    let mut desk = Desk::new(equipped(Setup::new(&CFA533)));
    let before = desk.rows();
    desk.fails(
        "boot-screen \"seventeen columns\" --yes",
        "takes 17 columns",
    );
    desk.fails("boot-screen a b c --yes", "has 2 rows");
    desk.fails("boot-screen a --temp 5@0,1 --yes", "no 1-Wire device 5");
    desk.fails("boot-screen a --temp 0@14,1 --yes", "off the screen");
    desk.fails("boot-screen a --temp 0@0,1 --temp 1@2,1 --yes", "overlap");
    assert_eq!(
        (desk.rows(), desk.bench.module().counters().flash_writes),
        (before, 0)
    );

    let mut desk = Desk::new(Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    });
    desk.fails("boot-screen a --yes", "3.3 V");
    assert_eq!(desk.bench.module().counters().flash_writes, 0);
}

#[test]
fn a_new_link_lasts_once_it_is_stored() {
    for spec in [&CFA633, &CFA634] {
        let mut desk = Desk::new(Setup::new(spec));
        for line in [
            "baud 115200 -y",
            "store-boot-state -y",
            "reboot -y",
            "--baud 115200 text Fast",
        ] {
            desk.run(line);
        }
        assert_eq!(
            (desk.bench.module().baud(), desk.rows()[0].as_str()),
            (115_200, "Fast")
        );
    }
    let mut desk = Desk::new(Setup::new(&CFA633));
    for line in ["baud 115200 -y", "reboot -y"] {
        desk.run(line);
    }
    assert_eq!(desk.json("version")["baud"], 19_200);

    let mut desk = Desk::new(Setup::new(&CFA533_I2C));
    desk.run("i2c-address 0x30 -y");
    desk.run("--device i2c:/dev/i2c-1@0x30 store-boot-state -y");
    desk.power_cycle();
    desk.run("--device i2c:/dev/i2c-1@0x30 ping");
    desk.fails("ping", "no answer");
}

#[test]
fn a_refused_store_is_not_taken_to_have_left_the_flash_alone() {
    use crate::protocol::packet::{Kind, Packet};
    let mut desk = Desk::new(Setup::new(&CFA633));
    desk.bench
        .answer_instead(Packet::new(Kind::Refusal, 4, &[]).unwrap());
    desk.fails("store-boot-state -y", "power-on state is now undefined");
}
