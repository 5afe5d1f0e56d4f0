//! A CFA633 at 19200 baud on a throw-away host of the usual size, and on one with ten times as much of everything.

use std::process::Command;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::alerts;
use crate::module::{Module, State};
use crate::namespace::{self, Namespace};
use crate::process::{Cost, Process};
use crate::programs::{Client, Programs, free_port, page};
use crate::table::{Report, figure, largest, median, ratio, verdict};
use crate::{Result, Section, scatter};

const HEAD: &[&str] = &[
    "measure",
    "usual size",
    "ten times",
    "ratio",
    "target",
    "result",
];
const PHASE: Duration = Duration::from_secs(10);
const WINDOW: Duration = Duration::from_secs(27);
const FAILSAFE_MS: f64 = 5000.0;
/// A delay that nobody at the keypad notices.
const PROMPT_MS: f64 = 100.0;
const MOUNTS: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/mounts");
const FAN_POWER: u8 = 17;

#[derive(Deserialize, Serialize)]
pub(crate) struct Figures {
    cost: Cost,
    /// On a host at rest, and with every core busy.
    timing: [Timing; 2],
}

/// In milliseconds.
#[derive(Deserialize, Serialize)]
struct Timing {
    keys: Vec<f64>,
    feed_gap: f64,
}

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let measure = |times| Namespace::start(programs, Section::Scale, times)?.result::<Figures>();
    let sizes = [measure(1)?, measure(10)?];
    let mut row = |measure: &str, unit, of: &dyn Fn(&Figures) -> f64, limit: Option<f64>| {
        let [usual, tenfold] = sizes.each_ref().map(of);
        let (words, met) = match limit {
            Some(limit) => (format!("< {limit} {unit}"), usual.max(tenfold) < limit),
            None => ("≤ 10 ×".into(), tenfold <= 10.0 * usual),
        };
        let ([target, result], ratio) = (
            verdict(Some((&words, met))),
            ratio(tenfold / usual, "").trim_end().into(),
        );
        report.row(
            HEAD,
            [
                measure.into(),
                figure(usual, unit),
                figure(tenfold, unit),
                ratio,
                target,
                result,
            ],
        );
    };
    row("CPU time", "ms/s", &|it| it.cost.cpu, None);
    row("wake-ups", "/s", &|it| it.cost.wakes, None);
    row("memory (PSS)", "MiB", &|it| it.cost.pss, None);
    for (phase, when) in ["", ", cores saturated"].into_iter().enumerate() {
        row(
            &format!("key to page, median{when}"),
            "ms",
            &|it| median(&it.timing[phase].keys),
            Some(PROMPT_MS),
        );
        row(
            &format!("key to page, slowest{when}"),
            "ms",
            &|it| largest(&it.timing[phase].keys),
            Some(PROMPT_MS),
        );
        let measure = format!("longest gap between fan feeds{when}");
        row(
            &measure,
            "ms",
            &|it| it.timing[phase].feed_gap,
            Some(FAILSAFE_MS / 2.0),
        );
    }
    alerts::run(programs, report)
}

/// The config that names every probe of `module` and has `fans` follow them all.
pub(crate) fn cooling(module: &Module, fans: u32) -> Result<String> {
    let probes = module.state()?.probes;
    let names = probes
        .iter()
        .enumerate()
        .map(|(index, probe)| format!("p{index} = {}\n", probe["id"]));
    let sensors: Vec<_> = (0..probes.len())
        .map(|index| format!("temp[p{index}]"))
        .collect();
    let fan = |port| {
        format!("[[fan]]\nport = {port}\nsensors = {sensors:?}\ncurve = [[20, 40], [80, 100]]\n")
    };
    Ok(format!(
        "[probes]\n{}{}",
        names.collect::<String>(),
        (1..=fans).map(fan).collect::<String>()
    ))
}

pub(crate) fn inside(programs: &Programs, times: u32) -> Result<Figures> {
    let (pages, probes, fans, clients, crowd) = (
        10 * times,
        32 * times / 10,
        times.min(4),
        5 * times,
        300 * times,
    );
    // Under one mount, so that none of the folders is the real host's.
    let mounts = std::path::Path::new(MOUNTS);
    std::fs::create_dir_all(mounts)?;
    namespace::mount("tmpfs", mounts)?;
    let mut sleepers = Vec::new();
    for number in 0..crowd {
        let point = mounts.join(number.to_string());
        std::fs::create_dir(&point)?;
        namespace::mount("tmpfs", &point)?;
        sleepers.push(Process::start(
            Command::new("sleep")
                .arg("600")
                .stdout(std::process::Stdio::null()),
        )?);
    }

    let module = Module::start(programs, 633, &format!("--probes {probes} --fans {fans}"))?;
    let port = free_port()?;
    let mut config =
        format!("[display]\nrotate = \"off\"\n[lcdproc]\nlisten = \"127.0.0.1:{port}\"\n");
    config += &cooling(&module, fans)?;
    for number in 0..pages {
        let figures = format!(
            "{{temp[p{}]}} {{disk[{MOUNTS}/{number}].usage}} {{process[1].cpu}}",
            number % probes
        );
        config += &page(&format!("page{number}"), &[title(number), figures]);
    }
    let faceplate = programs.faceplate(&module, &config)?;
    module.next("every figure", |state| {
        state.shows(&[title(0)]) && !state.rows[1].contains("--")
    })?;
    let mut clients = (0..clients)
        .map(|_| Client::connect(port))
        .collect::<Result<Vec<_>>>()?;
    clients
        .iter_mut()
        .try_for_each(|client| client.add_screen("own", &["A client"]))?;

    thread::scope(|scope| {
        let until = Instant::now() + 2 * PHASE + WINDOW;
        let chatter = scope.spawn(move || {
            chat(&mut clients, until)
                .map(|()| clients)
                .map_err(|it| it.to_string())
        });
        let at_rest = time_keys_and_feeds(&module)?;
        let saturated = thread::scope(|scope| {
            let until = Instant::now() + PHASE;
            for _ in 0..thread::available_parallelism()?.get() {
                scope.spawn(move || while Instant::now() < until {});
            }
            time_keys_and_feeds(&module)
        })?;
        let marks = faceplate.mark()?;
        let _connected = chatter
            .join()
            .map_err(|_| "the clients' thread panicked")??;
        if module.state()?.count("failsafe_trips") > 0.0 {
            return Err("the fail-safe tripped".into());
        }
        Ok(Figures {
            cost: faceplate.cost_since(&marks)?,
            timing: [at_rest, saturated],
        })
    })
}

fn title(number: u32) -> String {
    format!("Page {number}")
}

/// Each client changes its screen once a second, at a moment of its own.
fn chat(clients: &mut [Client], until: Instant) -> Result<()> {
    let (start, step) = (
        Instant::now(),
        Duration::from_secs(1) / clients.len() as u32,
    );
    for turn in (0..).take_while(|&turn| start + step * turn < until) {
        sleep((start + step * turn).saturating_duration_since(Instant::now()));
        clients[turn as usize % clients.len()].set_rows("own", &[format!("Update {turn}")])?;
    }
    Ok(())
}

fn time_keys_and_feeds(module: &Module) -> Result<Timing> {
    let (until, mut keys, mut looks) = (Instant::now() + PHASE, Vec::new(), Vec::<State>::new());
    while Instant::now() < until {
        for (key, number) in [("right", 1), ("left", 0)] {
            for _ in 0..3 {
                looks.push(module.state()?);
                sleep(Duration::from_millis(30 + scatter(looks.len() as u64, 40)));
            }
            looks.push(module.state()?);
            keys.push(module.time_key(key, &[title(number)])?);
        }
    }
    // A feed is seen only as a count, so a gap runs from the look before one feed to the look after the next.
    let (mut feed_gap, mut before_feed) = (0.0, &looks[0]);
    for (earlier, later) in looks.iter().zip(&looks[1..]) {
        feed_gap = f64::max(feed_gap, later.seconds_since(before_feed) * 1e3);
        if later.commands(FAN_POWER) > earlier.commands(FAN_POWER) {
            before_feed = earlier;
        }
    }
    Ok(Timing { keys, feed_gap })
}
