//! What the everyday subcommands show and read.

use serde_json::json;

use super::*;

#[test]
fn text_lands_where_it_is_put_on_every_model() {
    let early = Setup {
        early_firmware: true,
        ..Setup::new(&CFA633)
    };
    for setup in setups().chain([early]) {
        let mut fixture = Fixture::new(setup);
        fixture.run("clear");
        fixture.run("text \"Grüße\x1b\x09\x1a_\" second");
        fixture.run("backlight 50");
        fixture.run("text --row 1 --column 14 OK");
        assert_eq!(fixture.rows()[1], "second        OK");
        assert!(
            fixture.rows()[0].starts_with("Grü") && fixture.rows()[0].ends_with("e? ?_"),
            "{:?}",
            fixture.rows()
        );
        fixture.fails("text --column 15 toolong", "shorten it");
        fixture.fails("text --row 4 x", "off the screen");
    }
}

#[test]
fn a_cfa634_is_neither_scrolled_by_its_last_cell_nor_marked_by_a_setting() {
    let mut fixture = Fixture::new(Setup {
        bus: Bus::Spi,
        ..Setup::new(&CFA634)
    });
    for line in [
        "clear",
        "text a b c 01234567890123456789",
        "contrast 40",
        "controller control 0x80",
    ] {
        fixture.run(line);
    }
    fixture.run("controller data 0x41");
    fixture.run("bar 50 --row 1 --first-column 10 --from-right");
    assert_eq!(
        fixture.rows(),
        ["A", "b              █████", "c", "01234567890123456789"]
    );
}

#[test]
fn a_glyph_and_its_code_read_back() {
    let mut fixture = Fixture::new(Setup::new(&CFA533_I2C));
    fixture.run("glyph 2 ..#.. 0x1f 3");
    fixture.run("text --codes \"02 41\"");
    let memory = fixture.json("memory");
    assert_eq!(memory["glyphs"][2], json!([4, 31, 3, 0, 0, 0, 0, 0]));
    assert_eq!(memory["rows"][0], "\u{fffd}A              ");
    assert_eq!(
        fixture.run("memory 0x80"),
        "0x80  02 41 20 20 20 20 20 20\n"
    );
    fixture.fails("memory 0x90", "0x80 to 0x8f");
}

#[test]
fn bytes_from_the_flash_stay_text() {
    let mut fixture = Fixture::new(Setup::new(&CFA635));
    fixture.run("flash write --hex \"1b 5b 32 4a 9b\" -y");
    assert_eq!(
        fixture.run("flash read"),
        "1b 5b 32 4a 9b 00 00 00 00 00 00 00 00 00 00 00  |.[2J............|\n"
    );
    fixture.fails("flash write 12345678901234567 -y", "16 bytes, not 17");
}

#[test]
fn muted_keys_are_heard_and_muted_again() {
    for spec in [&CFA533_I2C, &CFA631, &CFA633, &CFA635, &CFA835] {
        let mut fixture = Fixture::new(second_hand(spec, &[Quirk::MutedKeys, Quirk::AtxKeys]));
        let before = fixture.run("status");
        fixture.keys = vec![Key::Up, Key::Enter];
        assert_eq!(
            fixture.run("keys --count 2"),
            "up pressed\nup released\nenter pressed\nenter released\n"
        );
        fixture.fails("keys --count 3 --timeout 5s", "only 2 of 3");
        assert_eq!(fixture.run("status"), before);
    }
}

#[test]
fn probes_are_read_by_either_route() {
    for spec in [&CFA533, &CFA533_I2C] {
        let mut fixture = Fixture::new(equipped(Setup::new(spec)));
        let probe = json!({ "id": "2801000000000029", "thermometer": true, "celsius": 25.0 });
        assert_eq!(fixture.json("temperatures")["probes"][1], probe);
        fixture.fails("dow transaction 0", "--write, --read or both");
        assert_eq!(fixture.json("dow list")["devices"][1]["id"], probe["id"]);
        assert_eq!(
            fixture.json("dow transaction 2801000000000029 --write be --read 2")["bytes"],
            json!([0x90, 1])
        );
    }
}

#[test]
fn a_pin_reads_as_it_was_driven_until_it_is_reset() {
    let mut fixture = Fixture::new(Setup::new(&CFA533_I2C));
    fixture.fails("gpio set 0 high", "add a --mode");
    fixture.run("gpio set 0 low --mode push-pull");
    fixture.run("gpio set 0 high");
    assert_eq!(
        fixture.json("gpio read 0")["pins"],
        json!([{ "pin": 0, "high": true, "rose": true, "fell": false, "level": 100, "mode": "push-pull", "user": true }])
    );
    fixture.run("gpio reset 0");
    assert_eq!(fixture.json("gpio read 0")["pins"][0]["user"], false);
}

#[test]
fn the_key_ready_flag_takes_its_pin_back() {
    let mut fixture = Fixture::new(Setup::new(&CFA533_I2C));
    fixture.run("gpio set 0 low --mode push-pull");
    fixture.run("keys ready-flag on");
    fixture.bench.apply(Control::Tap(Key::Up)).unwrap();
    assert_eq!(fixture.json("gpio read 0")["pins"][0]["high"], true);
    assert_eq!(
        fixture.json("keys poll"),
        json!({ "down": [], "pressed": ["up"], "released": ["up"] })
    );
}

#[test]
fn a_cfa634_reboots_even_from_the_middle_of_a_command() {
    let mut fixture = Fixture::new(Setup::new(&CFA634));
    fixture
        .bench
        .open(&fixture.bench.device())
        .ok()
        .unwrap()
        .write(&[25])
        .unwrap();
    fixture.run("reboot");
    assert_eq!(fixture.bench.module().counters().reboots, 1);
}
