use super::*;
use crate::protocol::model::{CFA633, CFA635, Spec};
use crate::screen::format::Degrees;
use crate::screen::slots::Slots;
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
    let (start, theme) = (start(), config("").theme);
    let readings = readings(host, start.instant);
    let mut pen = Pen::new(spec, &theme, Degrees::Celsius, later(start, millis));
    pen.since = start.instant;
    page.showings(&readings, start.instant)
        .next()
        .unwrap()
        .draw(0, &readings, history, &mut pen)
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
    for percent in (0..=100).step_by(2) {
        let mut canvas = draw(
            &page(&["{bar cpu.usage:10}"]),
            &CFA633,
            &format!("cpu.usage={percent}"),
            &History::default(),
            0,
        );
        let screen = Slots::default().encode(&mut canvas, CFA633.rom);
        let columns = screen.codes[0].iter().map(|&code| match code {
            255 => 5,
            0..8 => screen.glyphs[usize::from(code)].unwrap().rows()[3].count_ones(),
            _ => 0,
        });
        assert_eq!(columns.sum::<u32>(), percent / 2);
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
    let (mut history, now) = (History::default(), start().instant);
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
        page.showings(&readings, now)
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
