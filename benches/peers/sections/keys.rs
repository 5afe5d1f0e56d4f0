//! From a key press on a CFA635 until all of the next page is on the screen: on a plain serial line, and through
//! an FTDI bridge. lcd4linux has no pages to turn.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use crate::module::{Module, State};
use crate::process::Process;
use crate::programs::{self, Client, Programs, Running, faceplate_command, page};
use crate::table::{Comparison, Report, median};
use crate::{Result, scatter};

const PRESSES: u64 = 25;
/// Each of these needs a daemon that has seen no key yet.
const FIRST_PRESSES: u64 = 9;
/// Long enough for a daemon to have finished setting its module up.
const SETTLING_TIME: Duration = Duration::from_secs(2);
/// The daemon puts the latency timer back 30 s after the last key.
const PAUSE_AFTER_KEYS: Duration = Duration::from_secs(32);
const COUNTING_TIME: Duration = Duration::from_secs(5);

type Pages = [[&'static str; 4]; 2];

/// With the key's report, 1.6 ms of wire time.
const ONE_WORD: Pages = [["Page summary", "", "", ""], ["Page details", "", "", ""]];
/// 10.5 ms of wire time.
const EVERY_CELL: Pages = [["ABCDEFGHIJKLMNOPQRST"; 4], ["abcdefghijklmnopqrst"; 4]];

/// One of something for each of the two programs.
struct Pair<T> {
    ours: T,
    lcdd: T,
}

impl Pair<f64> {
    fn report(self, report: &mut Report, measure: &str, unit: &str, target: Option<(&str, bool)>) {
        report.compare(Comparison {
            measure,
            unit,
            ours: self.ours,
            lcdd: Some(self.lcdd),
            lcd4linux: None,
            target,
        });
    }
}

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let times = time_serial_line(programs, &ONE_WORD)?;
    let target = ("≤ 0.025 × LCDd", times.ours <= times.lcdd / 40.0);
    times.report(report, "key press to new page, median", "ms", Some(target));

    let times = time_serial_line(programs, &EVERY_CELL)?;
    times.report(report, "the same, if all 80 cells change", "ms", None);

    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let preload = build_preload(folder.path())?;
    measure_bridge(programs, &preload, report)?;
    report.compare(Comparison {
        measure: "first key after a pause to a full new page through an FTDI bridge, median",
        unit: "ms",
        ours: time_first_presses(programs, &preload)?,
        lcdd: None,
        lcd4linux: None,
        target: None,
    });
    Ok(())
}

fn time_serial_line(programs: &Programs, pages: &Pages) -> Result<Pair<f64>> {
    let modules = Pair {
        ours: Module::start(programs, 635, "")?,
        lcdd: Module::start(programs, 635, "")?,
    };
    let _faceplate = programs.faceplate(&modules.ours, &config(pages))?;
    let _lcdd = Lcdd::start(&modules.lcdd, pages)?;
    modules.ours.wait_for(&pages[0])?;
    time_presses(&modules, pages)
}

fn measure_bridge(programs: &Programs, preload: &Path, report: &mut Report) -> Result<()> {
    let modules = Pair {
        ours: Module::start_bridged(programs, 635)?,
        lcdd: Module::start_bridged(programs, 635)?,
    };
    let _faceplate = start_on_bridge(programs, preload, &modules.ours)?;
    let _lcdd = Lcdd::start(&modules.lcdd, &EVERY_CELL)?;
    let before_keys = count_usb_packets(&modules)?;
    let times = time_presses(&modules, &EVERY_CELL)?;
    let at_keys = count_usb_packets(&modules)?;
    sleep(PAUSE_AFTER_KEYS - COUNTING_TIME);
    let after_keys = count_usb_packets(&modules)?;

    let measure = "key press to a full new page through an FTDI bridge, median";
    let target = ("≤ 25 ms", times.ours <= 25.0);
    times.report(report, measure, "ms", Some(target));
    // LCDd never changes the timer. The margin is for the packet at either end of the count.
    for (measure, packets) in [
        ("idle USB packets, before any key", before_keys),
        ("idle USB packets, from 32 s after the last key", after_keys),
    ] {
        let target = ("≤ 1.01 × LCDd", packets.ours <= 1.01 * packets.lcdd);
        packets.report(report, measure, "/s", Some(target));
    }
    at_keys.report(report, "USB packets just after a key", "/s", None);
    Ok(())
}

/// Such a key's report waits in the bridge, since only that report makes the daemon lower the timer.
fn time_first_presses(programs: &Programs, preload: &Path) -> Result<f64> {
    let mut times = Vec::new();
    for press in 0..FIRST_PRESSES {
        let module = Module::start_bridged(programs, 635)?;
        let _faceplate = start_on_bridge(programs, preload, &module)?;
        // The presses are spread evenly over the timer's 16 ms.
        sleep(SETTLING_TIME + Duration::from_micros(16_000 * press / FIRST_PRESSES));
        times.push(module.time_key("right", &EVERY_CELL[1])?);
    }
    Ok(median(&times))
}

/// The medians, in milliseconds.
fn time_presses(modules: &Pair<Module>, pages: &Pages) -> Result<Pair<f64>> {
    let mut ours = Vec::new();
    let mut lcdd = Vec::new();
    for press in 1..=PRESSES {
        let next_page = &pages[press as usize % 2];
        // At any moment of LCDd's cycle.
        let pause = Duration::from_millis(50 + scatter(press, 125));
        sleep(pause);
        ours.push(modules.ours.time_key("right", next_page)?);
        sleep(pause);
        lcdd.push(modules.lcdd.time_key("right", next_page)?);
    }
    Ok(Pair {
        ours: median(&ours),
        lcdd: median(&lcdd),
    })
}

/// The packets that each bridge sends to the host in a second.
fn count_usb_packets(modules: &Pair<Module>) -> Result<Pair<f64>> {
    let rate_since = |start: &State, module: &Module| -> Result<f64> {
        let end = module.state()?;
        Ok((end.usb_packets()? - start.usb_packets()?) / end.seconds_since(start))
    };
    let our_start = modules.ours.state()?;
    let lcdd_start = modules.lcdd.state()?;
    sleep(COUNTING_TIME);
    Ok(Pair {
        ours: rate_since(&our_start, &modules.ours)?,
        lcdd: rate_since(&lcdd_start, &modules.lcdd)?,
    })
}

fn config(pages: &Pages) -> String {
    format!(
        "[display]\nrotate = \"off\"\n{}{}",
        page("a", &pages[0]),
        page("b", &pages[1])
    )
}

/// A pty has no latency timer. This library passes the daemon's ioctls for it on to the emulated bridge.
fn build_preload(folder: &Path) -> Result<PathBuf> {
    let source = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/product/emulate_preload.rs"
    );
    let library = folder.join("preload.so");
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-O", source, "-o"]);
    if !rustc.arg(&library).status()?.success() {
        return Err(format!("cannot compile {source}").into());
    }
    Ok(library)
}

/// Returns when the first page of `EVERY_CELL` shows.
fn start_on_bridge(programs: &Programs, preload: &Path, module: &Module) -> Result<Process> {
    let mut command = faceplate_command(&programs.binary, module, &config(&EVERY_CELL))?;
    command.env("LD_PRELOAD", preload);
    command.env("LATENCY_TIMER_FILE", module.timer_file());
    let process = Process::start(&mut command)?;
    module.wait_for(&EVERY_CELL[0])?;
    Ok(process)
}

/// LCDd with a client that holds both pages.
struct Lcdd {
    _server: Running,
    _client: Client,
}

impl Lcdd {
    /// Returns when the first page shows.
    fn start(module: &Module, pages: &Pages) -> Result<Self> {
        let (server, port) = programs::lcdd(module)?;
        let mut client = Client::connect(port)?;
        client.add_screen("a", &pages[0])?;
        module.wait_for(&pages[0])?;
        client.add_screen("b", &pages[1])?;
        Ok(Self {
            _server: server,
            _client: client,
        })
    }
}
