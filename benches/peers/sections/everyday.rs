//! What faceplate costs in the ways that it is commonly run. There are no targets here.

use std::thread::sleep;
use std::time::Duration;

use super::scale;
use crate::Result;
use crate::module::Module;
use crate::programs::Programs;
use crate::table::{Report, figure};

const HEAD: &[&str] = &["faceplate with", "CPU time", "wake-ups", "memory (PSS)"];
/// Every built-in page has its turn.
const WINDOW: Duration = Duration::from_secs(45);

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let modules = [
        Module::start(programs, 635, "")?,
        Module::start(programs, 633, "--probes 4 --fans 4")?,
        Module::start(programs, 635, "")?,
    ];
    modules[2].control("unplug")?;
    modules[2].state()?;
    let cases = [
        ("the built-in pages on a CFA635", String::new()),
        (
            "the built-in pages, 4 probes and 4 controlled fans on a CFA633",
            scale::cooling(&modules[1], 4)?,
        ),
        ("no module plugged in", String::new()),
    ];
    let running = modules
        .iter()
        .zip(&cases)
        .map(|(module, (_, config))| programs.faceplate(module, config));
    let running = running.collect::<Result<Vec<_>>>()?;
    for module in &modules[..2] {
        module.next("a page", |state| state.commands(31) > 0.0)?;
    }
    sleep(Duration::from_secs(5));
    let marks = running
        .iter()
        .map(|program| program.mark())
        .collect::<Result<Vec<_>>>()?;
    sleep(WINDOW);
    for ((program, marks), (case, _)) in running.into_iter().zip(&marks).zip(cases) {
        let cost = program.cost_since(marks)?;
        report.row(
            HEAD,
            [
                case.into(),
                figure(cost.cpu, "ms/s"),
                figure(cost.wakes, "/s"),
                figure(cost.pss, "MiB"),
            ],
        );
    }
    Ok(())
}
