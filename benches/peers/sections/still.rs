//! Every byte that is sent while the page stays the same.

use std::thread::sleep;
use std::time::Duration;

use crate::Result;
use crate::module::Module;
use crate::programs::{self, Client, Programs, page};
use crate::table::{Comparison, Report};

/// Two rounds of the CFA634's refresh.
const WINDOW: Duration = Duration::from_millis(51_200);
const ROWS: [&str; 4] = [
    "rack 12, unit 30",
    "db1.example.org",
    "192.0.2.17",
    "Do not switch it off",
];

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let (mut modules, mut running, mut clients) = (Vec::new(), Vec::new(), Vec::new());
    for model in [635, 634] {
        let start = || Module::start(programs, model, "");
        let three = [start()?, start()?, start()?];
        let (lcdd, port) = programs::lcdd(&three[1])?;
        let mut client = Client::connect(port)?;
        client.add_screen("still", &ROWS)?;
        let lcd4linux =
            programs::lcd4linux(&three[2], &ROWS.map(|row| format!("expression '{row}'")))?;
        running.extend([
            programs.faceplate(&three[0], &page("still", &ROWS))?,
            lcdd,
            lcd4linux,
        ]);
        clients.push(client);
        modules.extend(three);
    }
    modules
        .iter()
        .try_for_each(|module| module.wait_for(&ROWS).map(drop))?;
    sleep(Duration::from_secs(2));
    let before = modules
        .iter()
        .map(Module::state)
        .collect::<Result<Vec<_>>>()?;
    sleep(WINDOW);
    let mut rates = Vec::new();
    for (module, before) in modules.iter().zip(&before) {
        let after = module.state()?;
        rates.push(
            (after.count("bytes_in") - before.count("bytes_in")) / after.seconds_since(before),
        );
    }
    for (rates, (model, limit)) in rates.chunks(3).zip([(635, 5.0), (634, 10.0)]) {
        report.compare(Comparison {
            measure: &format!("still page, CFA{model}"),
            unit: "B/s",
            ours: rates[0],
            lcdd: Some(rates[1]),
            lcd4linux: Some(rates[2]),
            target: Some((&format!("≤ {limit} B/s"), rates[0] <= limit)),
        });
    }
    Ok(())
}
