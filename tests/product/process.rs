//! The daemon as a process: its threads, its signals, its locked memory and its queue of commands.

use std::fs;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::faults::{GUARDED, MODULE, at_full_power, is_guarded};
use crate::support::{Daemon, Emulated, eventually, succeed};

fn guarded_daemon(module: &mut Emulated) -> Daemon {
    let daemon = Daemon::start(module, "", GUARDED);
    module.wait_for("a slow fan and a watchdog", is_guarded);
    daemon
}

/// The ids of the daemon's threads that have this name.
fn threads_named(daemon: &Daemon, name: &str) -> Vec<String> {
    let tasks = fs::read_dir(format!("/proc/{}/task", daemon.process.id())).unwrap();
    let mut ids = Vec::new();
    for task in tasks.map(Result::unwrap) {
        let task_name = fs::read_to_string(task.path().join("comm")).unwrap_or_default();
        if task_name.trim() == name {
            ids.push(task.file_name().into_string().unwrap());
        }
    }
    ids
}

#[test]
fn the_threads_have_their_names_and_the_process_keeps_its_own() {
    let mut module = Emulated::start(MODULE);
    let daemon = guarded_daemon(&mut module);
    for name in ["collector", "menu", "link"] {
        assert!(!threads_named(&daemon, name).is_empty(), "{name}");
    }
    assert_eq!(
        threads_named(&daemon, "faceplate"),
        [daemon.process.id().to_string()]
    );
}

const STOPPING: [Signal; 13] = [
    Signal::SIGINT,
    Signal::SIGTERM,
    Signal::SIGQUIT,
    Signal::SIGABRT,
    Signal::SIGXCPU,
    Signal::SIGTTIN,
    Signal::SIGTTOU,
    Signal::SIGSEGV,
    Signal::SIGBUS,
    Signal::SIGILL,
    Signal::SIGFPE,
    Signal::SIGTRAP,
    Signal::SIGSYS,
];

#[test]
fn each_stopping_signal_leaves_the_module_safe() {
    std::thread::scope(|scope| {
        for signal in STOPPING {
            scope.spawn(move || {
                let mut module = Emulated::start(MODULE);
                let mut daemon = guarded_daemon(&mut module);
                daemon.process.signal(signal);
                assert!(daemon.process.wait_for_exit().success(), "{signal}");
                let state = module.state();
                assert!(at_full_power(&state), "{signal}");
                assert!(state["watchdog_s"].is_null(), "{signal}");
            });
        }
    });
}

#[test]
fn every_other_signal_that_can_be_caught_changes_nothing() {
    let mut module = Emulated::start(MODULE);
    let mut daemon = guarded_daemon(&mut module);
    let uncatchable = [Signal::SIGKILL, Signal::SIGSTOP];
    for signal in Signal::iterator() {
        if !STOPPING.contains(&signal) && !uncatchable.contains(&signal) {
            daemon.process.signal(signal);
        }
    }
    for number in nix::libc::SIGRTMIN()..=nix::libc::SIGRTMAX() {
        let kill = format!("kill -{number} {}", daemon.process.id());
        succeed(Command::new("sh").args(["-c", &kill]));
    }
    daemon.process.wait_for_error("ignoring SIGUSR2");
    daemon.save(&GUARDED.replace("first", "second"));
    module.wait_for("the new page", |state| {
        state.shows("second") && is_guarded(state)
    });
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait_for_exit().success());
}

/// The size and the resident part of each mapping of the daemon's code, in KiB, if that mapping is locked.
fn locked_code(daemon: &Daemon) -> Vec<(u64, u64)> {
    let smaps = fs::read_to_string(format!("/proc/{}/smaps", daemon.process.id())).unwrap();
    let kib = |mapping: &str, key: &str| {
        let line = mapping.lines().find(|line| line.starts_with(key)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    };
    let mut mappings = Vec::new();
    let mut mapping = String::new();
    for line in smaps.lines() {
        mapping += line;
        mapping += "\n";
        if line.starts_with("VmFlags") {
            let is_code = mapping.contains("r-xp") && mapping.contains(" /");
            if is_code && line.contains(" lo") {
                mappings.push((kib(&mapping, "Size:"), kib(&mapping, "Rss:")));
            }
            mapping.clear();
        }
    }
    mappings
}

#[test]
#[ignore = "needs root, to lock memory past the usual limit"]
fn memory_is_locked_only_while_there_is_something_to_feed() {
    let module = Emulated::start(MODULE);
    let daemon = Daemon::start(&module, "", "[[page]]\nlines = ['first']");
    assert_eq!(locked_code(&daemon), []);
    daemon.save(GUARDED);
    daemon.process.wait_for_error("locked in memory");
    let mappings = locked_code(&daemon);
    assert!(mappings.len() >= 2, "the program and the C library");
    for (size, resident) in mappings {
        assert_eq!(resident, size);
    }
    daemon.save("[[page]]\nlines = ['first']");
    eventually("the lock to end", || {
        locked_code(&daemon).is_empty().then_some(())
    });
}

#[test]
#[ignore = "needs root, setpriv and prlimit"]
fn if_locking_is_refused_it_says_so_and_goes_on() {
    let mut module = Emulated::start(MODULE);
    let limits = [
        "setpriv",
        "--bounding-set=-ipc_lock",
        "prlimit",
        "--memlock=65536",
    ];
    let mut command = wrapped(&limits, &Daemon::command(&module, "", GUARDED));
    let daemon = Daemon::spawn(&module, &mut command);
    daemon
        .process
        .wait_for_error("the limit on locked memory is 64 KiB");
    module.wait_for("a slow fan and a watchdog", is_guarded);
}

/// `command`, run by the program in `wrapper`.
fn wrapped(wrapper: &[&str], command: &Command) -> Command {
    let mut outer = Command::new(wrapper[0]);
    outer
        .args(&wrapper[1..])
        .arg(command.get_program())
        .args(command.get_args());
    for (name, value) in command.get_envs() {
        outer.env(name, value.unwrap());
    }
    outer
}

#[test]
#[ignore = "needs strace"]
fn the_menu_thread_touches_no_file() {
    let mut module = Emulated::start(MODULE);
    let daemon = guarded_daemon(&mut module);
    let trace = module.directory.path().join("trace");
    let mut strace = Command::new("strace");
    // `-y` shows the path behind each descriptor.
    strace
        .args(["-y", "-e", "trace=%file,%desc", "-o"])
        .arg(&trace);
    let mut strace =
        crate::support::Process::start(strace.arg("-p").args(threads_named(&daemon, "menu")));
    strace.wait_for_error("attached");

    crate::faults::dim(&daemon);
    daemon.ask(&["notify", "--id", "kept", "Kept on disk"]);
    module.wait_for_text("Kept on disk");
    daemon.ask(&["notify", "--clear", "kept"]);
    daemon.save("[[page]]\nlines = ['second {cpu.usage}', '{memory.used} {disk.free}']");
    module.wait_for("real figures", |state| {
        state.shows("second") && state.shows("%")
    });
    strace.signal(Signal::SIGINT);
    strace.wait_for_exit();

    let trace = fs::read_to_string(trace).unwrap();
    assert!(trace.contains("write("), "it does wake the link:\n{trace}");
    let on_files: Vec<_> = trace
        .lines()
        .filter(|line| line.contains("</") || line.contains("\"/"))
        .collect();
    assert_eq!(on_files, [""; 0]);
}

#[test]
fn with_every_place_taken_by_warnings_a_critical_command_runs_at_once_and_the_rest_follow() {
    let module = Emulated::start(MODULE);
    let directory = module.directory.path();
    let path = directory.display();
    let mut config = format!("[source.critical]\nfile = '{path}/critical'\n");
    fs::write(directory.join("critical"), "0").unwrap();
    let started = format!("echo $FACEPLATE_ALERT_ID >>{path}/started");
    for number in 0..20 {
        config += &format!(
            "[[alert]]\nname = 'slow{number}'\nwhen = 'source[critical] >= 0'\n\
             command = ['sh', '-c', '{started}; until [ -e {path}/end ]; do sleep 0.5; done']\n"
        );
    }
    config += &format!(
        "[[alert]]\nname = 'urgent'\nwhen = 'source[critical] > 0'\nlevel = 'critical'\n\
         command = ['sh', '-c', '{started}']\n"
    );
    let _daemon = Daemon::start(&module, "", &config);
    let wait_for_starts = |count: usize| {
        eventually(&format!("{count} commands to start"), || {
            let started = fs::read_to_string(directory.join("started")).ok()?;
            (started.lines().count() == count).then_some(started)
        })
    };
    wait_for_starts(16);
    fs::write(directory.join("critical"), "1").unwrap();
    assert!(wait_for_starts(17).ends_with("urgent\n"));
    fs::write(directory.join("end"), "").unwrap();
    wait_for_starts(21);
}

#[test]
fn messages_outlast_a_restart_until_they_are_cleared() {
    let module = Emulated::start(MODULE);
    let restart = |mut daemon: Daemon| {
        daemon.process.signal(Signal::SIGTERM);
        assert!(daemon.process.wait_for_exit().success());
        Daemon::start(&module, "", "")
    };
    let daemon = Daemon::start(&module, "", "");
    daemon.ask(&[
        "notify",
        "--id",
        "raid",
        "--level",
        "critical",
        "md0 is degraded",
    ]);
    let daemon = restart(daemon);
    let alert = &daemon.status()["alerts"][0];
    assert_eq!(
        [&alert["id"], &alert["level"], &alert["text"]],
        ["raid", "critical", "md0 is degraded"]
    );
    daemon.ask(&["notify", "--clear", "raid"]);
    assert_eq!(restart(daemon).status()["alerts"], serde_json::json!([]));
}
