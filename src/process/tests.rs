use std::fs;

use super::*;

const LONG: Duration = Duration::from_secs(60);

fn sh(script: &str) -> Vec<String> {
    ["sh", "-c", script].map(String::from).into()
}

fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    for _ in 0..12_000 {
        if let Some(value) = found() {
            return value;
        }
        thread::sleep(Duration::from_millis(5));
    }
    panic!("waited in vain");
}

/// An orphan stays a zombie where process 1 does not reap.
fn dead(pid: &str) -> bool {
    fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
        .map_or(true, |stat| stat.contains(") Z"))
}

#[test]
fn arguments_and_environment_arrive_as_they_are() {
    let mut argv = sh("cat; echo \"$0|$A|$NOTIFY_SOCKET\"; echo oops >&2; exit 3");
    argv.push("$(a) b;".into());
    let env = [
        ("A".into(), "*".into()),
        ("NOTIFY_SOCKET".into(), "x".into()),
    ];
    let expected = Finished {
        end: End::Exited(3),
        stdout: "$(a) b;|*|\n".into(),
        stderr: "oops\n".into(),
    };
    assert_eq!(run(&argv, &env, LONG, 100), Ok(expected));
    assert_eq!(
        run(&sh("kill -9 $$"), &[], Duration::MAX, 0).unwrap().end,
        End::Signalled(9)
    );
}

#[test]
fn output_past_the_cap_is_dropped_and_the_command_goes_on() {
    let finished = run_past_exit(
        &sh("head -c 1000000 /dev/zero && echo done >&2"),
        &[],
        LONG,
        10,
    )
    .unwrap();
    assert_eq!(
        (finished.end, finished.stdout.len(), &*finished.stderr),
        (End::Exited(0), 10, "done\n")
    );
}

#[test]
fn a_hung_command_is_killed_with_children_that_ignore_sigterm() {
    let script = sh("trap '' TERM; sleep 600 & echo $$ $!; wait");
    let finished = wait_for(|| {
        run(&script, &[], Duration::from_millis(200), 100)
            .ok()
            .filter(|run| !run.stdout.is_empty())
    });
    assert_eq!(finished.end, End::TimedOut);
    let (leader, child) = finished.stdout.split_once(' ').unwrap();
    wait_for(|| (!fs::exists(format!("/proc/{leader}")).unwrap() && dead(child)).then_some(()));
}

#[test]
fn what_a_finished_command_left_running_is_neither_waited_for_nor_killed() {
    let finished = run(&sh("sleep 600 & echo $!"), &[], LONG, 100).unwrap();
    assert_eq!(
        (finished.end, dead(&finished.stdout)),
        (End::Exited(0), false)
    );
    nix::sys::signal::kill(
        Pid::from_raw(finished.stdout.trim().parse().unwrap()),
        Signal::SIGKILL,
    )
    .unwrap();
}

#[test]
fn running_commands_end_at_exit() {
    static OWN: Commands = Commands::new();
    let runner = thread::spawn(|| OWN.run(&["sleep".into(), "600".into()], &[], LONG, 0));
    wait_for(|| OWN.groups().keys().next().copied());
    OWN.kill_all();
    assert_eq!(runner.join().unwrap().unwrap().end, End::Signalled(15));
}

#[test]
fn a_command_that_cannot_start_says_what_to_do() {
    let error = |program: &str| {
        run(&[program.into()], &[], LONG, 0)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        error("/no/such"),
        "`/no/such` was not found; install it, or give its full path"
    );
    assert!(error("echo hello").ends_with("give each argument as its own string"));
    assert!(error("/dev/null").ends_with("make it executable for this user"));
    assert_eq!(run(&[], &[], LONG, 0), Err(StartError::Empty));
}
