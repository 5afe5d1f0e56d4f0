//! The same work: a clock, CPU use, memory used and a receive rate on a CFA635, all changing every second.

use std::hint::black_box;
use std::net::{Ipv4Addr, UdpSocket};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::module::Module;
use crate::process::Cost;
use crate::programs::{self, Programs, page};
use crate::table::{Comparison, Report};
use crate::{Result, scatter};

const WARM_UP: u64 = 5;
const SECONDS: u64 = 60;

const WIDGETS: [&str; 4] = [
    "expression strftime('%H:%M:%S', time()); align 'L'",
    "expression proc_stat::cpu('busy', 1000); prefix 'CPU'; postfix '%'; precision 1; align 'R'",
    "expression (meminfo('MemTotal') - meminfo('MemAvailable')) / 1024; prefix 'Mem'; postfix 'M'; precision 0; align 'R'",
    "expression netdev('lo', 'Rx_bytes', 1000) / 1024; prefix 'Rx'; postfix 'K/s'; precision 0; align 'R'",
];

/// faceplate's page, with this metric for the rate.
pub(crate) fn config(rate: &str) -> String {
    let rate = format!("Rx{{fill}}{{{rate}}}");
    let page = page(
        "work",
        &[
            "{time %H:%M:%S}",
            "CPU{fill}{cpu.usage:.1}",
            "Mem{fill}{memory.used:.3}",
            &rate,
        ],
    );
    // The peers check no health.
    page + "[health]\nenabled = false\n"
}

/// Waits until every row of the page has a figure.
pub(crate) fn wait_for_figures(module: &Module) -> Result<()> {
    let has_figure = |row: &String| row.contains(|character: char| character.is_ascii_digit());
    module.next("four figures", |state| {
        state.rows[1].starts_with("CPU") && state.rows.iter().all(has_figure)
    })?;
    Ok(())
}

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let start = || Module::start(programs, 635, "");
    let modules = [start()?, start()?, start()?];
    let running = [
        programs.faceplate(&modules[0], &config("net[lo].rx"))?,
        programs::lcdd_with_client(&modules[1])?,
        programs::lcd4linux(&modules[2], &WIDGETS)?,
    ];
    wait_for_figures(&modules[0])?;
    modules[1].next("lcdproc's CPU screen", |state| {
        state.rows[0].contains("CPU")
    })?;
    wait_for_figures(&modules[2])?;
    vary_load(WARM_UP)?;

    let before = [modules[0].state()?, modules[2].state()?];
    let marks = running
        .iter()
        .map(|program| program.mark())
        .collect::<Result<Vec<_>>>()?;
    vary_load(SECONDS)?;
    let costs = running
        .into_iter()
        .zip(&marks)
        .map(|(program, marks)| program.cost_since(marks));
    let costs = costs.collect::<Result<Vec<_>>>()?;

    let mut row = |measure, unit, of: fn(&Cost) -> f64, target, met: fn(f64, f64) -> bool| {
        let [ours, lcdd, lcd4linux] = [0, 1, 2].map(|program| of(&costs[program]));
        let target = Some((target, met(ours, lcd4linux)));
        report.compare(Comparison {
            measure,
            unit,
            ours,
            lcdd: Some(lcdd),
            lcd4linux: Some(lcd4linux),
            target,
        });
    };
    row(
        "CPU time, same work",
        "ms/s",
        |it| it.cpu,
        "≤ 0.5 × lcd4linux",
        |ours, peer| ours <= 0.5 * peer,
    );
    row(
        "wake-ups, same work",
        "/s",
        |it| it.wakes,
        "≤ 0.45 × lcd4linux",
        |ours, peer| ours <= 0.45 * peer,
    );
    row(
        "memory (PSS), same work",
        "MiB",
        |it| it.pss,
        "≤ 0.4 × lcd4linux",
        |ours, peer| ours <= 0.4 * peer,
    );
    row(
        "of which anonymous",
        "MiB",
        |it| it.anonymous,
        "≤ 1 MiB",
        |ours, _| ours <= 1.0,
    );

    // The proof that the work was the same.
    let [ours, theirs] =
        [(&modules[0], &before[0]), (&modules[2], &before[1])].map(|(module, before)| {
            module.state().map(|after| {
                (after.commands(31) - before.commands(31)) / after.seconds_since(before)
            })
        });
    let measure = "rows updated, same work";
    report.compare(Comparison {
        measure,
        unit: "/s",
        ours: ours?,
        lcdd: None,
        lcd4linux: Some(theirs?),
        target: None,
    });
    Ok(())
}

/// Uses a different amount of CPU time, memory and loopback traffic in each second, so that every row changes.
pub(crate) fn vary_load(seconds: u64) -> Result<()> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    socket.connect(socket.local_addr()?)?;
    for second in 0..seconds {
        let start = Instant::now();
        // So large that the allocator gives it back to the kernel.
        let mut memory = vec![0_u8; 64 << 20];
        memory[..(second as usize % 3) * (24 << 20)].fill(1);
        for _ in 0..=scatter(second, 200) {
            socket.send(&[0; 4096])?;
            socket.recv(&mut [0])?;
        }
        while start.elapsed() < Duration::from_millis(second % 3 * 30 + scatter(second, 10)) {}
        sleep(Duration::from_secs(1).saturating_sub(start.elapsed()));
        black_box(memory);
    }
    Ok(())
}
