use super::*;
use crate::clock::Now;
use crate::condition::Condition;
use crate::metrics::readings::CheckState;
use crate::scope::{self, Each, Scope};

/// A rig with `source[x]`, which has `keys` and is due every 10 s. `FILE` stands for the rig's file
/// `x`.
fn with_source(keys: &str) -> Rig {
    let mut rig = Rig::new(&["source[x]"]);
    rig.define(&format!("[source.x]\ninterval = 10\ntimeout = 60\n{keys}"));
    rig
}

/// The script gets the path of the rig's file `x` as `$0`.
fn script(text: &str) -> String {
    format!("command = ['sh', '-c', '{text}', 'FILE']")
}

impl Rig {
    fn define(&mut self, config: &str) {
        let config = config.replace("FILE", self.path("x").to_str().unwrap());
        self.demand.sources = crate::testing::config(&config).sources;
    }

    fn clock(&self) -> Now {
        Now {
            instant: self.now,
            ..crate::testing::start()
        }
    }

    fn holds(&self, condition: &str) -> Option<bool> {
        let condition: Condition = condition.parse().unwrap();
        condition.evaluate(Scope::whole(&self.readings), 0.0, self.clock())
    }

    fn reason(&self, name: &str) -> String {
        let gap = self.readings.gap(&name.parse().unwrap(), self.now);
        gap.reason.as_deref().unwrap_or_default().into()
    }
}

#[test]
fn a_failure_takes_the_value_away_at_once_and_says_why() {
    let mut rig = with_source(&script("echo 5; echo oops >&2; test ! -e \"$0\""));
    assert_eq!(rig.ticks(1).all(), "5");
    rig.write("x", "");
    assert_eq!(rig.ticks(9).all(), "5");
    assert_eq!(rig.ticks(1).all(), "--");
    assert_eq!(
        rig.reason("source[x]"),
        "its command ended with status 1: oops"
    );
}

#[test]
fn an_accepted_exit_status_lets_an_answer_through_but_not_a_mere_complaint() {
    for (accept_exit, text, shown) in [
        ("'any'", "echo inactive; exit 3", "inactive"),
        ("[0, 3]", "echo inactive; exit 3", "inactive"),
        ("[0, 3]", "echo inactive; exit 4", "--"),
        ("'any'", "echo inactive; kill -9 $$", "--"),
        ("'any'", "echo no bus >&2; exit 1", "--"),
    ] {
        let mut rig = with_source(&format!("{}\naccept_exit = {accept_exit}", script(text)));
        assert_eq!(rig.ticks(1).all(), shown, "{text}");
        assert_eq!(rig.holds("source[x]").is_none(), shown == "--", "{text}");
    }
}

#[test]
fn empty_output_is_an_answer_though_the_value_is_missing() {
    let mut rig = with_source(&script("cat \"$0\""));
    rig.write("x", "nginx.service failed");
    assert_eq!(rig.ticks(1).holds("source[x]"), Some(true));
    rig.write("x", "\n");
    rig.ticks(10);
    assert_eq!(rig.holds("source[x]"), Some(false));
    assert_eq!(rig.holds("source[x] contains failed"), Some(false));
    assert_eq!(rig.holds("missing source[x]"), Some(true));
    assert_eq!(rig.holds("source[x] > 40"), None);
    assert_eq!(rig.holds("source[x] != 0"), None);
}

#[test]
fn page_turns_do_not_run_a_command_early_but_a_changed_source_runs_at_once() {
    let counter = script("echo >> \"$0\"; wc -l < \"$0\"");
    let mut rig = with_source(&counter);
    let page = rig.demand.metrics.clone();
    for runs in ["1", "1", "1", "1", "1", "2"] {
        rig.demand.metrics.clear();
        rig.ticks(1).demand.metrics = page.clone();
        assert_eq!(rig.ticks(1).all(), runs);
    }
    rig.define(&format!("[source.x]\ntimeout = 60\n{counter}\nscale = 10"));
    assert_eq!(rig.after(0.1).all(), "30");
    rig.define("[source.x]\ntimeout = 60\ncommand = ['echo', 'new']");
    assert_eq!(rig.after(0.1).all(), "new");
    rig.define("");
    assert_eq!(rig.after(0.1).all(), "--");
}

#[test]
fn a_hung_source_is_stale_after_its_timeout_or_three_seconds_if_a_fan_follows_it() {
    for (urgent, grace) in [(false, 60.0), (true, 3.0)] {
        let mut rig = with_source("file = 'FILE'");
        if urgent {
            rig.demand.urgent = rig.demand.metrics.clone();
        }
        rig.write("x", 5);
        rig.ticks(1).stuck = 1;
        let _blocked = Blocked::new(&rig.path("x"));
        assert_eq!(rig.after(10.0).after(grace - 0.1).all(), "5");
        assert_eq!(rig.after(0.11).all(), "--");
    }
}

#[test]
fn a_first_value_is_not_due_before_its_run_can_have_timed_out() {
    let mut rig = with_source("file = 'FILE'");
    rig.write("x", "");
    let _blocked = Blocked::new(&rig.path("x"));
    rig.stuck = 1;
    rig.ticks(1);
    let gap = rig.readings.gap(&"source[x]".parse().unwrap(), rig.now);
    assert!(gap.due.unwrap() >= rig.now + 60 * SECOND);
    assert!(rig.after(64.0).reason("source[x]").starts_with("timed out"));
}

#[test]
fn a_table_keeps_its_rows_while_it_fails_and_loses_those_that_go() {
    let mut rig = with_source("file = 'FILE'\nformat = 'table'\ncolumns = ['name', 'state']");
    let each: Each = "source[x]".parse().unwrap();
    let states = |rig: &Rig| {
        let state = |scope: Scope<'_>| {
            rig.show(&scope.resolve(&"source.state".parse().unwrap()).to_string())
        };
        let states: Vec<_> = Scope::all(&rig.readings, Some(&each)).map(state).collect();
        let has_gap = scope::gap(&rig.readings, Some(&each), rig.now).is_some();
        format!("{states:?} {has_gap}")
    };
    assert_eq!(states(rig.ticks(1)), "[] true");
    rig.write("x", "tank ONLINE\nbackup DEGRADED");
    assert_eq!(states(rig.ticks(10)), r#"["ONLINE", "DEGRADED"] false"#);
    fs::remove_file(rig.path("x")).unwrap();
    assert_eq!(states(rig.ticks(10)), r#"["--", "--"] false"#);
    rig.write("x", "");
    assert_eq!(states(rig.ticks(10)), "[] false");
}

#[test]
fn a_command_waits_for_the_sources_in_its_arguments() {
    let mut rig = with_source(
        "command = ['echo', 'got', '{source[twice]}']\nexpand = true\n\
         [source.twice]\nvalue = '2 * source[y]'\n[source.y]\nfile = 'FILE'",
    );
    assert_eq!(rig.ticks(1).reason("source[x]"), "");
    let reason = rig.ticks(6).reason("source[x]");
    assert!(reason.starts_with("it needs `source[twice]`"), "{reason}");
    rig.write("x", 21);
    assert_eq!(rig.ticks(1).all(), "got 42");
    rig.write("x", -1);
    assert!(rig.ticks(1).reason("source[x]").contains("for an option"));
}

#[test]
fn a_formula_has_its_inputs_read() {
    let mut rig = Rig::new(&["source[sum]"]);
    rig.define("[source.sum]\nvalue = 'source[y] + source[z]'\n[source.y]\nfile = 'FILE'\n[source.z]\nvalue = 2");
    rig.write("x", "40 %");
    let now = rig.ticks(1).clock();
    crate::metrics::sources::compute(&rig.demand.sources, &mut rig.readings, now);
    assert_eq!(rig.all(), "42");
}

#[test]
fn a_check_always_runs_and_is_unknown_when_it_cannot_say() {
    let result = |keys: &str| {
        let mut rig = Rig::new(&[]);
        rig.define(&format!("[[check]]\nname = 'c'\n{keys}"));
        rig.ticks(1);
        let result = rig.readings.checks(rig.now).next().unwrap();
        assert_eq!(rig.show("check[c].state"), result.state.name());
        // With the collector silent, even a good result does not stand for ever.
        let later = rig.readings.checks(rig.now + 3600 * SECOND).next();
        assert_eq!(later.unwrap().state, CheckState::Unknown);
        format!("{}: {}", result.state.name(), result.text)
    };
    for (status, state) in ["ok", "warning", "critical", "unknown"].iter().enumerate() {
        let keys = script(&format!("echo \"Said | a=1\"; exit {status}"));
        assert_eq!(
            result(&format!("timeout = 60\n{keys}")),
            format!("{state}: Said")
        );
    }
    assert_eq!(
        result(&format!("timeout = 60\n{}", script("exit 4"))),
        "unknown: c: its command ended with status 4"
    );
    assert!(result("command = ['/no/such']").starts_with("unknown: c: `/no/such` was not found"));
    assert!(
        result("command = ['sleep', '600']\ntimeout = 0.1").starts_with("unknown: c: timed out")
    );
}
