//! The bytes that it takes to show the same frames. No program gets the next frame until all show this one.

use std::fs;
use std::path::Path;

use crate::module::{Module, State};
use crate::programs::{self, Client, Programs, page};
use crate::table::{Comparison, Report};
use crate::{Result, scatter};

const FRAMES: u64 = 20;
/// Command 31's framing, column and row.
const TEXT_OVERHEAD: f64 = 6.0;
/// An acknowledge, or the command to clear.
const EMPTY_PACKET: f64 = 4.0;

/// The figures differ in each frame. After the first `FRAMES`, so does the page.
fn frame(number: u64) -> [String; 4] {
    let [a, b, c] = [0, 1000, 2000].map(|salt| scatter(number + salt, 1000));
    match number.saturating_sub(FRAMES) % 3 {
        0 => [
            format!("db1         09:41:{:02}", (number + 7) % 60),
            format!("CPU {:>15}%", a % 100),
            format!("Mem {:>15}M", 3000 + b / 10),
            format!("Rx {c:>14}K/s"),
        ],
        1 => [
            "eth0              up".into(),
            "192.0.2.17".into(),
            format!("In  {a}K/s"),
            format!("Out {b}K/s"),
        ],
        _ => [
            "Disk /var".into(),
            format!("{a}G free of 1.8T"),
            format!("Read {b}M/s"),
            format!("Write {c}M/s"),
        ],
    }
}

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let files = [1, 2, 3, 4].map(|row| folder.path().join(row.to_string()).display().to_string());
    write_rows(&files, &frame(0))?;
    let mut config = page(
        "frames",
        &[1, 2, 3, 4].map(|row| format!("{{source[row{row}]}}")),
    );
    for (file, row) in files.iter().zip(1..) {
        // With so short a time-out, a new value is shown as soon as it has been read.
        config += &format!(
            "[source.row{row}]\nfile = {file:?}\ninterval = \"1s\"\ntimeout = \"1900ms\"\n"
        );
    }
    let widgets = files
        .each_ref()
        .map(|file| format!("expression file::readline('{file}', 1)"));

    let (mut modules, mut running, mut clients) = (Vec::new(), Vec::new(), Vec::new());
    for model in [635, 634] {
        let start = || Module::start(programs, model, "");
        let three = [start()?, start()?, start()?];
        let (lcdd, port) = programs::lcdd(&three[1])?;
        let mut client = Client::connect(port)?;
        client.add_screen("frames", &frame(0))?;
        running.extend([
            programs.faceplate(&three[0], &config)?,
            lcdd,
            programs::lcd4linux(&three[2], &widgets)?,
        ]);
        clients.push(client);
        modules.extend(three);
    }
    let shown = |number| {
        modules
            .iter()
            .try_for_each(|module| module.wait_for(&frame(number)).map(drop))
    };
    let totals = || {
        modules
            .iter()
            .map(|it| Ok(text_bytes(it.model, &it.state()?)))
            .collect::<Result<Vec<_>>>()
    };
    shown(0)?;
    for (kind, numbers) in [
        ("new figures", 1..=FRAMES),
        ("new pages", FRAMES + 1..=2 * FRAMES),
    ] {
        let before = totals()?;
        for number in numbers {
            write_rows(&files, &frame(number))?;
            clients
                .iter_mut()
                .try_for_each(|client| client.set_rows("frames", &frame(number)))?;
            shown(number)?;
        }
        let sent = totals()?
            .into_iter()
            .zip(before)
            .map(|(after, before)| (after - before) / FRAMES as f64);
        for (sent, model) in sent.collect::<Vec<_>>().chunks(3).zip([635, 634]) {
            report.compare(Comparison {
                measure: &format!("text bytes a frame, {kind}, CFA{model}"),
                unit: "B",
                ours: sent[0],
                lcdd: Some(sent[1]),
                lcd4linux: Some(sent[2]),
                target: Some(("≤ either", sent[0] <= sent[1].min(sent[2]))),
            });
        }
    }
    Ok(())
}

/// Whole packets of text and of clearing, with their acknowledges. A CFA634 has no packets, so there every byte counts.
fn text_bytes(model: u16, state: &State) -> f64 {
    match model {
        634 => state.count("bytes_in"),
        _ => {
            state.count("text_bytes")
                + (TEXT_OVERHEAD + EMPTY_PACKET) * state.commands(31)
                + 2.0 * EMPTY_PACKET * state.commands(6)
        }
    }
}

/// By renaming, so that nobody reads half a row.
fn write_rows(files: &[String; 4], rows: &[String; 4]) -> Result<()> {
    for (file, row) in files.iter().zip(rows) {
        let draft = Path::new(file).with_extension("new");
        fs::write(&draft, format!("{row}\n"))?;
        fs::rename(draft, file)?;
    }
    Ok(())
}
