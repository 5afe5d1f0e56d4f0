//! Part of `scale`: what thousands of active alerts cost. Each rule holds for each of 32 probes.

use std::thread::sleep;
use std::time::Duration;

use super::scale;
use crate::Result;
use crate::module::Module;
use crate::programs::Programs;
use crate::table::{Report, figure, ratio, verdict};

const HEAD: &[&str] = &[
    "active `each` rules",
    "CPU time",
    "growth",
    "target",
    "result",
];
const PROBES: u32 = 32;
/// Each is four times the one before.
const RULE_COUNTS: [u32; 3] = [16, 64, 256];
/// Linear growth would be 4 and quadratic 16. The rest allows for noise and for sorting.
const MOST_GROWTH: f64 = 5.0;
/// Until every probe has been found and read.
const WARM_UP: Duration = Duration::from_secs(10);
const WINDOW: Duration = Duration::from_secs(15);

pub(super) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let mut previous: Option<f64> = None;
    for rules in RULE_COUNTS {
        let cpu = cpu_time(programs, rules)?;
        let growth = previous.map(|previous| cpu / previous);
        let limit = format!("≤ {MOST_GROWTH} ×");
        let [target, result] =
            verdict(growth.map(|growth| (limit.as_str(), growth <= MOST_GROWTH)));
        let growth = growth.map_or("–".into(), |growth| ratio(growth, "").trim_end().into());
        report.row(
            HEAD,
            [
                rules.to_string(),
                figure(cpu, "ms/s"),
                growth,
                target,
                result,
            ],
        );
        previous = Some(cpu);
    }
    Ok(())
}

fn cpu_time(programs: &Programs, rules: u32) -> Result<f64> {
    let module = Module::start(programs, 633, &format!("--probes {PROBES}"))?;
    let mut config = scale::cooling(&module, 0)?;
    for number in 0..rules {
        config += &format!("[[alert]]\nname = 'warm{number}'\neach = 'temp'\nwhen = 'temp > 10'\n");
    }
    let faceplate = programs.faceplate(&module, &config)?;
    sleep(WARM_UP);
    let active = crate::programs::active_alerts(programs, &module)?;
    if active < (rules * PROBES) as usize {
        return Err(format!("only {active} alerts are active for {rules} rules").into());
    }
    let marks = faceplate.mark()?;
    sleep(WINDOW);
    Ok(faceplate.cost_since(&marks)?.cpu)
}
