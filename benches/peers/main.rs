//! Runs faceplate, LCDd and lcd4linux side by side, each on its own emulated module, and prints Markdown tables.
//!
//! `cargo bench` runs it all, and `cargo bench -- --help` lists the sections. `docs/performance.md` has the
//! method. A missed target is a result, not a failure: the exit status is 1 only if something could not be measured.

mod module;
mod namespace;
mod process;
mod programs;
mod sections;
mod table;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};

use crate::programs::Programs;
use crate::sections::{everyday, frames, health, interfaces, keys, scale, start, still, work};
use crate::table::Report;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// How long anything may take before the section is given up.
const WAIT_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Section {
    /// CPU time, wake-ups and memory for the same work
    Work,
    /// Key press to new page
    Keys,
    /// Bytes sent for a still page
    Still,
    /// Bytes sent for the same frames
    Frames,
    /// Start to first page
    Start,
    /// The same work with 1,000 network interfaces
    Interfaces,
    /// Built-in pages, no module, and probes with fans
    Everyday,
    /// Ten times the usual size, also with every core busy; and thousands of alerts
    Scale,
    /// The health checks against the node exporter, with 10 and 100 drives and arrays
    Health,
}

#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
struct Arguments {
    /// [default: all]
    sections: Vec<Section>,
    /// The faceplate to measure, to compare builds
    #[arg(long, default_value = env!("CARGO_BIN_EXE_faceplate"))]
    binary: PathBuf,
    /// Cargo passes this, but not to `cargo test --all-targets`.
    #[arg(long, hide = true)]
    bench: bool,
    /// Set when the benchmark runs itself in a namespace.
    #[arg(long, hide = true)]
    inside: Option<u32>,
}

fn main() -> ExitCode {
    let Arguments {
        sections,
        binary,
        bench,
        inside,
    } = Arguments::parse();
    let binary = binary.canonicalize().unwrap_or(binary);
    let outcome = match (bench, inside) {
        (false, _) => Ok(()),
        (true, Some(size)) => run_inside(&sections, size, &Programs { binary }),
        (true, None) => run(&sections, &Programs { binary }),
    };
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run(chosen: &[Section], programs: &Programs) -> Result<()> {
    let (mut report, mut complete, load_before) = (Report::default(), true, load()?);
    for &section in Section::value_variants()
        .iter()
        .filter(|it| chosen.is_empty() || chosen.contains(it))
    {
        eprintln!("measuring: {}", section.name());
        let measure = match section {
            Section::Work => work::run,
            Section::Keys => keys::run,
            Section::Still => still::run,
            Section::Frames => frames::run,
            Section::Start => start::run,
            Section::Interfaces => interfaces::run,
            Section::Everyday => everyday::run,
            Section::Scale => scale::run,
            Section::Health => health::run,
        };
        if let Err(error) = measure(programs, &mut report) {
            report.note(format!("Skipped `{}`: {error}", section.name()));
            complete = false;
        }
    }
    let cores = std::thread::available_parallelism()?;
    report.note(format!(
        "{cores} cores; load average {load_before} before the run and {} after.",
        load()?
    ));
    print!("{report}");
    if complete {
        Ok(())
    } else {
        Err("not every section was measured".into())
    }
}

fn run_inside(sections: &[Section], size: u32, programs: &Programs) -> Result<()> {
    namespace::enter()?;
    match sections {
        [Section::Interfaces] => namespace::answer(&interfaces::inside(programs, size)?),
        [Section::Scale] => namespace::answer(&scale::inside(programs, size)?),
        _ => Err("that section needs no namespace".into()),
    }
}

impl Section {
    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

fn load() -> Result<String> {
    Ok(fs::read_to_string("/proc/loadavg")?
        .split(' ')
        .next()
        .unwrap_or_default()
        .into())
}

fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> Result<T> {
    let deadline = Instant::now() + WAIT_LIMIT;
    while Instant::now() < deadline {
        if let Some(value) = attempt() {
            return Ok(value);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Err(format!("gave up waiting for {what}").into())
}

/// The same scattered numbers below `limit` in every run.
fn scatter(step: u64, limit: u64) -> u64 {
    let mixed = (step + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) % limit
}
