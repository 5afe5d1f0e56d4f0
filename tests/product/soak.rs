//! Memory, descriptors and threads stay flat through reloads, replugs and clients.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use crate::support::{Daemon, Emulated, WAIT_LIMIT, eventually};

/// A replug takes a second whatever the machine, so several daemons share them out. The first gets most of the rest.
const DAEMONS: usize = 16;
const ROUNDS: usize = 128;
const VISITS_TO_FIRST: usize = 16;
/// The allocator's arenas and the C library's spare stacks have filled by then.
const WARM_UP: usize = 32;
/// 256 bytes for each of the first daemon's visits after that.
const SLACK_KIB: u64 = 384;

#[derive(Clone, Copy, Debug)]
struct Usage {
    /// Without the program's own file, whose pages come in as they are first used.
    kib: u64,
    descriptors: usize,
    threads: usize,
}

/// The least of a few looks, since a command or a client may just be ending.
fn usage(daemon: &Daemon) -> Usage {
    let process = format!("/proc/{}", daemon.process.id());
    let count = |what| fs::read_dir(format!("{process}/{what}")).unwrap().count();
    let mut least = Usage {
        kib: u64::MAX,
        descriptors: usize::MAX,
        threads: usize::MAX,
    };
    for _ in 0..20 {
        let totals = fs::read_to_string(format!("{process}/smaps_rollup")).unwrap();
        let sizes = totals.lines().filter_map(|line| {
            line.strip_prefix("Anonymous:")
                .or(line.strip_prefix("Swap:"))
        });
        least = Usage {
            kib: least.kib.min(
                sizes
                    .map(|size| size.trim_end_matches("kB").trim().parse::<u64>().unwrap())
                    .sum(),
            ),
            descriptors: least.descriptors.min(count("fd")),
            threads: least.threads.min(count("task")),
        };
        thread::sleep(Duration::from_millis(70));
    }
    least
}

fn ask(mut stream: impl Read + Write, request: &str, last_line: &str) {
    stream.write_all(request.as_bytes()).unwrap();
    let mut lines = BufReader::new(stream).lines().map(Result::unwrap);
    assert!(
        lines.any(|line| line.contains(last_line)),
        "no {last_line:?} in answer to {request:?}"
    );
}

/// A reload, and a client of each kind. Names are new, so that nothing may be remembered by its name.
fn visit(daemon: &Daemon, number: usize, [metrics, lcdproc]: [u16; 2]) {
    let control = |request: &str, reply| {
        ask(
            UnixStream::connect(&daemon.socket).unwrap(),
            &format!("{request}\n"),
            reply,
        )
    };
    let call = |port| {
        let stream = eventually("the listener", || {
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
        stream.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        stream
    };
    // Metrics are kept for up to two minutes after their last use, so new ones would never let memory settle.
    let metric = number % 8;
    let config = format!(
        "[[page]]\nname = 'p{number}'\nlines = ['ready {{temp[t{metric}]}}', '{{graph source[s{metric}]}}']
         [probes]\nt{metric} = '2801000000000029'\n[source.s{metric}]\ncommand = ['echo', '1']
         [[alert]]\nname = 'a{number}'\nwhen = 'source[s{metric}] > 1'\n[watchdog]\ntimeout = '255s'\n"
    );
    let listeners = format!(
        "[prometheus]\nlisten = '127.0.0.1:{metrics}'\n[lcdproc]\nlisten = '127.0.0.1:{lcdproc}'"
    );
    // Every so often the listeners are stopped and started too.
    for listeners in ["", &listeners]
        .into_iter()
        .skip(usize::from(!number.is_multiple_of(8)))
    {
        let draft = daemon.config.with_extension("new");
        // The text ends in `[default_alerts]`. So many replugs would rightly cover the page with an alert.
        let text = Daemon::text(&format!("{config}{listeners}")) + "bad_link = false\n";
        fs::write(&draft, text).unwrap();
        fs::rename(draft, &daemon.config).unwrap();
        control(r#"{"command":"reload"}"#, "reloaded");
    }
    control(
        &format!(r#"{{"command":"notify","text":"hello","level":"info","id":"n{number}"}}"#),
        "notified",
    );
    control(
        &format!(r#"{{"command":"clear","id":"n{number}"}}"#),
        "true",
    );
    ask(
        call(metrics),
        "GET /metrics HTTP/1.1\r\n\r\n",
        "faceplate_link_up",
    );
    let session = format!(
        "hello\nscreen_add s{number}\nwidget_add s{number} w string\nmenu_add_item {{}} m{number} action M\nnoop\n"
    );
    ask(call(lcdproc), &session, "noop complete");
}

/// A port outside the range that the kernel gives to clients, as thousands of them are about.
fn quiet_port() -> u16 {
    static NEXT: std::sync::atomic::AtomicU16 = std::sync::atomic::AtomicU16::new(0);
    let first = 20_000 + (std::process::id() % 100) as u16 * 100;
    let next = || Some(first + NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed));
    std::iter::from_fn(next)
        .find(|&port| std::net::TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

fn soak(visits: usize) -> [Usage; 2] {
    let mut module = Emulated::start("--model cfa533 --probes 1");
    let daemon = Daemon::start(&module, "", "[[page]]\nlines = ['starting']");
    let (ports, mut warm) = ([quiet_port(), quiet_port()], None);
    for round in 0..ROUNDS {
        if round == WARM_UP {
            warm = Some(usage(&daemon));
        }
        module.control(if round.is_multiple_of(2) {
            "unplug"
        } else {
            "unplug data"
        });
        let written = module.control("replug").counter("text_bytes");
        (0..visits).for_each(|nth| visit(&daemon, round * visits + nth, ports));
        module.wait_for("the page", |state| {
            state.counter("text_bytes") > written && state.shows("ready")
        });
    }
    let end = usage(&daemon);
    assert!(daemon.status()["counters"]["connects"].as_u64() >= Some(ROUNDS as u64 - 1));
    [warm.unwrap(), end]
}

#[test]
#[ignore = "needs two minutes"]
fn thousands_of_reloads_replugs_and_clients_leave_nothing_behind() {
    let soaks = (0..DAEMONS)
        .map(|nth| thread::spawn(move || soak(if nth == 0 { VISITS_TO_FIRST } else { 1 })));
    let results: Vec<_> = soaks
        .collect::<Vec<_>>()
        .into_iter()
        .map(|soak| soak.join().unwrap())
        .collect();
    results
        .iter()
        .for_each(|[warm, end]| println!("{warm:?} -> {end:?}"));
    for [warm, end] in results {
        assert_eq!(
            (end.descriptors, end.threads),
            (warm.descriptors, warm.threads)
        );
        assert!(end.kib <= warm.kib + SLACK_KIB, "{warm:?} -> {end:?}");
    }
}
