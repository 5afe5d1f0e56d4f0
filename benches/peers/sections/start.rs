//! From starting the process until all of its first page is on the screen, at each model's factory baud rate.

use crate::Result;
use crate::module::Module;
use crate::process::Process;
use crate::programs::{Programs, faceplate_command, page};
use crate::table::{Comparison, Report, largest};

const STARTS: usize = 5;
const ROWS: [&str; 4] = [
    "A full first page...",
    "in which every cell,",
    "from first to last,,",
    "has to be written...",
];

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    for (model, columns) in [(533, 16), (633, 16), (634, 20), (635, 20)] {
        let rows = ROWS.map(|row| &row[..columns]);
        let mut times = Vec::new();
        for _ in 0..STARTS {
            let module = Module::start(programs, model, "")?;
            let mut command = faceplate_command(&programs.binary, &module, &page("first", &rows))?;
            let before = module.state()?;
            let _faceplate = Process::start(&mut command)?;
            times.push(module.wait_for(&rows)?.seconds_since(&before) * 1e3);
        }
        let (measure, ours) = (
            &format!("start to first page, slowest of {STARTS}, CFA{model}"),
            largest(&times),
        );
        let target = Some(("< 500 ms", ours < 500.0));
        report.compare(Comparison {
            measure,
            unit: "ms",
            ours,
            lcdd: None,
            lcd4linux: None,
            target,
        });
    }
    Ok(())
}
