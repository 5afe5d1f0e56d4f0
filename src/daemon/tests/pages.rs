use super::world::World;
use crate::emulator::Setup;
use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, CFA634, CFA635, SPECS};

pub(crate) const PAGES: &str = "
    [[page]]\nname = 'a'\nlines = ['one']
    [[page]]\nname = 'b'\nlines = ['1', '2', '3', '4', '5', '6', '7', '8', '9']\n";

#[test]
fn the_same_text_reads_right_on_every_model() {
    for spec in SPECS {
        let world = World::new(spec, "[[page]]\nlines = ['eth_0 [a@b] 21°C']");
        assert_eq!(world.screen(), "eth_0 [a@b] 21°C", "{}", spec.label);
    }
}

#[test]
fn arrows_turn_and_scroll_and_repeat_while_held() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633] {
        let mut world = World::new(spec, PAGES);
        world.press("RD");
        assert_eq!(world.screen(), "2\n3", "{}", spec.label);
        world.cause("press down");
        world.run(2.0);
        world.cause("release down");
        world.run(20.0);
        assert_eq!(world.screen(), "8\n9");
        assert!(world.until(11.0, |world| world.screen() == "one"));
    }
}

#[test]
fn the_key_that_wakes_a_dark_panel_does_nothing_else_even_if_held() {
    let mut world = World::new(
        &CFA635,
        &format!("[display]\nrotate = 'off'\nidle_after = 10\nidle_backlight = 0\n{PAGES}"),
    );
    world.run(10.0);
    assert_eq!(world.module().backlight().get(), 0);
    world.cause("press right");
    world.run(0.6);
    world.cause("release right");
    assert_eq!(
        (world.module().backlight().get(), world.screen()),
        (100, "one".into())
    );
    world.press("R");
    assert_eq!(world.screen(), "1\n2\n3\n4");
}

#[test]
fn a_page_comes_and_goes_with_its_condition_and_its_size() {
    let toml = "[[page]]\nlines = ['hot']\nwhen = 'cpu.usage > 90'\n[[page]]\nlines = ['large']\nsize = '20x4'";
    let mut world = World::new(&CFA633, toml);
    assert_eq!(world.screen(), "      web1\n     12:34");
    world.host("cpu.usage=95");
    assert!(world.until(1.5, |world| world.screen() == "hot"));
    assert!(!world.until(20.0, |world| world.screen() != "hot"));
}

#[test]
fn with_no_keypad_every_row_of_a_tall_page_comes_by_itself() {
    let mut world = World::new(&CFA634, PAGES);
    for rows in ["1\n2\n3\n4", "5\n6\n7\n8", "6\n7\n8\n9", "one"] {
        assert!(world.until(6.0, |world| world.screen() == rows), "{rows}");
    }
}

#[test]
fn with_no_config_probes_and_fans_get_pages_only_where_there_are_some() {
    let mut world = World::new(&CFA633, "");
    assert!(world.until(60.0, |world| world.shows("*2801..29 2")
        && world.shows("*2802..70 2")));
    assert!(world.until(60.0, |world| world.shows("*Fan 1 ")
        && world.shows("*Fan 2 ")
        && world.shows("rpm")));
    let mut bare = World::with(Setup::new(&CFA633), "", Default::default());
    assert!(!bare.until(60.0, |world| world.shows("°C") || world.shows("Fan")));
}

#[test]
fn a_reload_keeps_the_page_and_never_blanks_the_screen() {
    let mut world = World::new(&CFA633, PAGES);
    world.press("RD");
    world.reload(&format!("[[page]]\nlines = ['new']\n{PAGES}"));
    assert!(!world.until(5.0, |world| world.screen() != "2\n3"));
}

#[test]
fn on_exit_the_panel_says_that_monitoring_has_stopped() {
    let mut small = World::new(&CFA633, PAGES);
    small.stop();
    assert_eq!(small.screen(), "   Monitoring\n stopped 12:34");
    let mut large = World::new(&CFA635, PAGES);
    large.stop();
    assert_eq!(
        large.screen(),
        "        web1\n Monitoring stopped\n  2030-01-02 12:34"
    );
    assert_eq!(large.module().leds(), <[_; 4]>::default());
}
