//! From a key press on a CFA635 until all of the next page is on the screen. lcd4linux has no pages to turn.

use std::thread::sleep;
use std::time::Duration;

use crate::module::Module;
use crate::programs::{self, Client, Programs, page};
use crate::table::{Comparison, Report, median};
use crate::{Result, scatter};

const PRESSES: u64 = 25;

type Pages = [[&'static str; 4]; 2];

/// The target's case: with the key's report, 1.6 ms of wire time.
const ONE_WORD: Pages = [["Page summary", "", "", ""], ["Page details", "", "", ""]];
/// 10.5 ms of wire time.
const EVERY_CELL: Pages = [["ABCDEFGHIJKLMNOPQRST"; 4], ["abcdefghijklmnopqrst"; 4]];

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    for (measure, pages) in [
        ("key press to new page, median", ONE_WORD),
        ("the same, if all 80 cells change", EVERY_CELL),
    ] {
        let modules = [
            Module::start(programs, 635, "")?,
            Module::start(programs, 635, "")?,
        ];
        let config = format!(
            "[display]\nrotate = \"off\"\n{}{}",
            page("a", &pages[0]),
            page("b", &pages[1])
        );
        let _faceplate = programs.faceplate(&modules[0], &config)?;
        let (_lcdd, port) = programs::lcdd(&modules[1])?;
        let mut client = Client::connect(port)?;
        client.add_screen("a", &pages[0])?;
        modules
            .iter()
            .try_for_each(|module| module.wait_for(&pages[0]).map(drop))?;
        client.add_screen("b", &pages[1])?;

        let mut times = [Vec::new(), Vec::new()];
        for press in 1..=PRESSES {
            for (module, times) in modules.iter().zip(&mut times) {
                // At any moment of LCDd's cycle.
                sleep(Duration::from_millis(50 + scatter(press, 125)));
                times.push(module.time_key("right", &pages[press as usize % 2])?);
            }
        }
        let [ours, lcdd] = times.map(|times| median(&times));
        let target = (pages == ONE_WORD).then_some(("≤ 0.025 × LCDd", ours <= lcdd / 40.0));
        report.compare(Comparison {
            measure,
            unit: "ms",
            ours,
            lcdd: Some(lcdd),
            lcd4linux: None,
            target,
        });
    }
    Ok(())
}
