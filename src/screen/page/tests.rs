use std::time::Instant;

use super::*;
use crate::metrics::value::{Unit, Value};
use crate::protocol::model::{CFA633, CFA635, SPECS, Spec};
use crate::protocol::screen::Glyph;
use crate::screen::format::Degrees;
use crate::screen::slots::Slots;
use crate::screen::theme::Theme;
use crate::testing::{config, later, readings, start};

const HOST: &str = "host.name=a-very-long-host-name; cpu.usage=42; memory.used=1288490189; memory.total=5153960756; \
    net.ip=192.168.100.200; source[big]=123456789; source[evil]={cpu.usage}\x1b[2J; temp[a]=21; temp[b]=-3; \
    temp[a].name=a; temp[b].name=b";

fn page(lines: &[&str]) -> Page {
    Page {
        lines: lines.iter().map(|line| line.parse().unwrap()).collect(),
        ..Page::default()
    }
}

fn draw(page: &Page, spec: &'static Spec, host: &str, history: &History, millis: u64) -> Canvas {
    let start = start();
    let theme = theme("default");
    let mut pen = Pen::new(spec, &theme, Degrees::Celsius, later(start, millis));
    pen.since = start.instant;
    let readings = readings(host, start.instant);
    page.showings(&readings, start)
        .next()
        .unwrap()
        .draw(0, &readings, history, &mut pen)
}

fn theme(name: &str) -> Theme {
    config(&format!(
        "theme = '{name}'\n[display]\nbuiltin_pages = false"
    ))
    .theme
}

/// One line, after a second of history.
fn draw_line(line: &str, spec: &'static Spec, theme: &Theme, readings: &Readings) -> Canvas {
    let page = page(&[line]);
    let now = start();
    let mut history = History::default();
    history.record(page.series(readings), readings, now.instant);
    let mut pen = Pen::new(spec, theme, Degrees::Celsius, now);
    Showing {
        page: &page,
        member: None,
    }
    .draw(0, readings, &history, &mut pen)
}

/// Pixel row `y` of the top row of cells, as the module would light it. Letters are left dark.
fn pixel_row(mut canvas: Canvas, spec: &Spec, y: usize) -> String {
    let screen = Slots::default().encode(&mut canvas, spec.rom);
    let mut pixels = String::new();
    for &code in &screen.codes[0] {
        let glyph = match code {
            0..8 => screen.glyphs[usize::from(code)].unwrap(),
            _ if spec.rom.code('█') == Some(code) => Glyph::SOLID,
            _ => Glyph::BLANK,
        };
        assert!(glyph.rows().iter().all(|row| row >> spec.cell_width == 0));
        pixels.extend((0..spec.cell_width).map(|x| {
            if glyph.pixel(spec.cell_width, x, y) {
                '#'
            } else {
                ' '
            }
        }));
    }
    pixels.trim_end().to_owned()
}

fn row(line: &str) -> String {
    draw(&page(&[line]), &CFA633, HOST, &History::default(), 0)
        .text()
        .remove(0)
}

#[test]
fn values_take_their_width_and_alignment() {
    assert_eq!(row("{cpu.usage:>6}|{cpu.usage:<5}|"), "   42%|42%  |   ");
    assert_eq!(
        row("{cpu.usage:^7.1}|{{{memory.used}}}"),
        " 42.0% |{1.2G}  "
    );
    assert_eq!(row("{swap.used:4}|{host.name:6}|"), "  --|a-very|    ");
    assert_eq!(row("{fill}mid{fill .}"), "      mid.......");
}

#[test]
fn long_text_gives_way_to_the_rest_of_its_line() {
    assert_eq!(row("{host.name}{fill}{time %H:%M}"), "a-very-lon 12:34");
}

#[test]
fn digits_are_never_cut_off_unmarked() {
    assert_eq!(row("Total now {source[big]}"), "Total now 123M  ");
    assert_eq!(row("The total is: {source[big]}"), "The total is: ##");
    assert_eq!(row("IP {net.ip}"), "IP 192.168.100.…");
}

#[test]
fn outside_text_stays_text() {
    assert_eq!(row("{source[evil]}"), "{cpu.usage}?[2J ");
}

#[test]
fn a_bar_grows_one_pixel_column_at_a_time() {
    let theme = theme("default");
    for spec in SPECS {
        let pixels = 10 * spec.cell_width;
        for lit in 0..=pixels {
            let readings = readings(&format!("load.1={lit}"), Instant::now());
            let canvas = draw_line(
                &format!("{{bar load.1:10 max={pixels}}}"),
                spec,
                &theme,
                &readings,
            );
            assert_eq!(
                pixel_row(canvas, spec, 3),
                "#".repeat(lit),
                "{}",
                spec.label
            );
        }
    }
    assert_eq!(
        row("M {bar memory.used width=8}|{bar swap.used}"),
        "M ██      |--   "
    );
}

#[test]
fn a_marquee_moves_only_if_it_must() {
    let rows = |millis| {
        draw(
            &page(&["{scroll host.name}!", "{scroll net.ip}!"]),
            &CFA633,
            HOST,
            &History::default(),
            millis,
        )
        .text()
    };
    assert_eq!(rows(0), ["a-very-long-hos!", "192.168.100.200!"]);
    assert_eq!(rows(1800), ["very-long-host-!", "192.168.100.200!"]);
}

#[test]
fn a_graph_shows_the_past_and_its_gaps() {
    let page = page(&["CPU {graph cpu.usage rows=2}", "{cpu.usage}"]);
    let mut history = History::default();
    let now = start().instant;
    for host in [
        "cpu.usage=0",
        "cpu.usage=25",
        "",
        "cpu.usage=75",
        "cpu.usage=100",
    ] {
        let readings = readings(host, now);
        history.record(page.series(&readings), &readings, now);
    }
    assert_eq!(
        draw(&page, &CFA633, HOST, &history, 0).text(),
        ["CPU           ▄█", "42%        ▁▄ ██"]
    );
}

#[test]
fn big_digits_reach_into_the_lines_below() {
    let text = |lines: &[&str], spec| draw(&page(lines), spec, HOST, &History::default(), 0).text();
    assert_eq!(
        text(&["{big cpu.usage} CPU", " {memory.used}"], &CFA633),
        ["█▄█ ══█  CPU    ", "  █ █▄▄% 1.2G   "]
    );
    assert_eq!(
        text(&["{big time %H:%M rows=4}"], &CFA635),
        [
            "▀█  ▀▀█ ▀▀█ █ █     ",
            " █  ▄▄█•▄▄█ █▄█     ",
            " █  █  •  █   █     ",
            "▄█▄ █▄▄ ▄▄█   █     "
        ]
    );
    assert_eq!(
        text(&["{big source[big]}"], &CFA633),
        ["▀█  ══█ ══█     ", "▄█▄ █▄▄ ▄▄█M    "]
    );
}

#[test]
fn a_repeated_page_takes_its_members_values() {
    let now = start().instant;
    let readings = readings(HOST, now);
    let mut page = Page {
        name: "t".into(),
        each: Some(Each::Temp),
        ..page(&["{temp.name} {temp} {temp[a]}"])
    };
    let labels = |page: &Page| {
        page.showings(&readings, start())
            .map(|showing| showing.label())
            .collect::<Vec<_>>()
    };
    assert_eq!(labels(&page), ["t a", "t b"]);
    page.list = true;
    assert_eq!(
        draw(&page, &CFA633, HOST, &History::default(), 0).text(),
        ["a 21°C 21°C     ", "b -3°C 21°C     "]
    );
    page.when = Some("temp > 50".parse().unwrap());
    assert!(labels(&page).is_empty());
}

#[test]
fn on_a_gapless_model_shapes_leave_no_stripe_and_icons_keep_their_gap() {
    let readings = readings("cpu.usage=50; load.1=7", Instant::now());
    let pixels = |line, theme_name, y| {
        pixel_row(
            draw_line(line, &CFA635, &theme(theme_name), &readings),
            &CFA635,
            y,
        )
    };
    assert_eq!(
        pixels("{graph cpu.usage:1}{graph cpu.usage:1}", "default", 7),
        "#".repeat(12)
    );
    assert_eq!(
        pixels("{graph cpu.usage:1}{graph cpu.usage:1}", "outline", 4),
        "#".repeat(12)
    );
    assert_eq!(pixels("{big load.1:.0}", "default", 0), "#".repeat(18));
    assert_eq!(pixels("{bar cpu.usage:3}", "outline", 0), "#".repeat(18));
    assert_eq!(pixels("{bar cpu.usage:3}", "night", 3), "##########     #");
    assert_eq!(
        pixels("{icon host}{icon host}", "default", 0),
        " ##### #####"
    );
}

#[test]
fn a_theme_may_draw_six_pixels_wide_for_every_model() {
    let rows = ["'#.#..#'"; 7].join(", ");
    let text =
        format!("[bar]\nfilled = {{ pixels = [{rows}] }}\n[icons]\nx = {{ pixels = [{rows}] }}");
    let theme = crate::config::theme::parse(&crate::config::Document::built_in(&text)).unwrap();
    let readings = readings("cpu.usage=100", Instant::now());
    for (spec, expected) in [(&CFA635, "# #  ## #  #"), (&CFA633, " #  # #  #")] {
        let canvas = draw_line("{icon x}{bar cpu.usage:1}", spec, &theme, &readings);
        assert_eq!(pixel_row(canvas, spec, 0), expected);
    }
}

#[test]
fn an_if_takes_part_in_the_layout_of_its_line() {
    assert_eq!(
        row("A{if cpu.usage > 1 then '{fill .}{cpu.usage}' else 'x'}"),
        "A............42%"
    );
    assert_eq!(
        row("{if cpu.usage > 1 then bar memory.used}"),
        "████            "
    );
}

#[test]
fn a_source_is_shown_and_drawn_in_its_own_unit() {
    let theme = theme("plain");
    let row = |line: &str, value: Value| {
        let mut readings = Readings::default();
        let good_until = Instant::now() + crate::duration::LONGEST;
        readings.set("source[a]".parse().unwrap(), value, good_until);
        draw_line(line, &CFA633, &theme, &readings).text()[0]
            .trim_end()
            .to_owned()
    };
    let bytes = || Value::Number(536_870_912.0, Unit::Bytes);
    assert_eq!(
        row("{source[a]} {bar source[a]:4 max=1G}", bytes()),
        "512M ##.."
    );
    let seconds = || Value::Number(900.0, Unit::Seconds);
    assert_eq!(
        row("{source[a]} {bar source[a]:4 max=20m}", seconds()),
        "15m ###."
    );
    assert_eq!(
        row("{graph source[a]:1}", Value::Number(50.0, Unit::Percent)),
        "▄"
    );
    let printed = || Value::Printed {
        text: "002.10".into(),
        number: 2.1,
    };
    assert_eq!(
        row("{source[a]:7}|{source[a]:3}|{source[a]:.0}", printed()),
        " 002.10|2.1|2"
    );
}
