//! The daemon while one of the kernel's files never answers.

use std::fs;
use std::process::Command;

use nix::sys::stat::Mode;

use crate::support::{Daemon, Emulated};

const WATCHDOG_SECONDS: u64 = 30;

fn thread_names(daemon: &Daemon) -> Vec<String> {
    let tasks = fs::read_dir(format!("/proc/{}/task", daemon.process.id())).unwrap();
    let name = |task: fs::DirEntry| fs::read_to_string(task.path().join("comm")).ok();
    tasks
        .flatten()
        .filter_map(name)
        .map(|name| name.trim().to_owned())
        .collect()
}

#[test]
#[ignore = "needs root and `unshare`, for a mount namespace"]
fn a_read_of_meminfo_that_hangs_costs_only_the_memory_figures() {
    let mut module = Emulated::start("--model cfa633");
    let fifo = module.directory.path().join("meminfo");
    nix::unistd::mkfifo(&fifo, Mode::S_IRWXU).unwrap();
    let config = format!(
        "[display]\nbuiltin_pages = false\n\
         [watchdog]\ntimeout = '{WATCHDOG_SECONDS}s'\n\
         [[page]]\nduration = '1h'\nlines = ['mem {{memory.used}}', 'cpu {{cpu.usage}} {{host.uptime}}']\n\
         [[page]]\nduration = '1h'\nlines = ['second page']\n"
    );
    let run = Daemon::command(&module, "", &config);
    let mut command = Command::new("unshare");
    command
        .args([
            "--mount",
            "sh",
            "-c",
            r#"mount --bind "$0" /proc/meminfo && exec "$@""#,
        ])
        .arg(&fifo)
        .arg(run.get_program())
        .args(run.get_args())
        .envs(
            run.get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        );
    let daemon = Daemon::spawn(&module, &mut command);

    let uptime = |status: &serde_json::Value| status["readings"]["host.uptime"].as_f64();
    let armed = daemon.wait_for("the watchdog and the other readings", |status| {
        status["watchdog_seconds"].is_number()
            && status["readings"]["cpu.usage"].is_number()
            && uptime(status).is_some()
    });
    let state = module.wait_for("the first page", |state| {
        state.shows("mem") && state.shows("%")
    });
    assert!(state.rows()[0].ends_with("--"), "{:?}", state.rows());

    // Had feeding stopped, the module would have reset the host by then.
    let until = uptime(&armed).unwrap() + (WATCHDOG_SECONDS + 3) as f64;
    let later = daemon.wait_for("the watchdog's time to pass", |status| {
        uptime(status) > Some(until)
    });
    assert!(later["readings"]["memory.used"].is_null());
    module.control("tap right");
    let state = module.wait_for_text("second page");
    assert_eq!(state.counter("host_resets"), 0);
    assert_eq!(state.json()["watchdog_s"], WATCHDOG_SECONDS);

    // One is stuck in the read, and one has taken over.
    let collectors = || {
        let names = thread_names(&daemon);
        names
            .iter()
            .filter(|name| matches!(name.as_str(), "collector" | "memory"))
            .count()
    };
    crate::support::eventually("no further threads", || (collectors() == 2).then_some(()));
    daemon.process.wait_for_error("a read of memory hangs");
}
