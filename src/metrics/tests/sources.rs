use super::*;
use crate::metrics::sources::MAX_TEXT;
use crate::metrics::{Origin, SourceSpec};

/// A rig with `source[x]`, due every 10 s.
fn with_source(origin: impl FnOnce(&Rig) -> Origin) -> Rig {
    let mut rig = Rig::new(&["source[x]"]);
    let spec = SourceSpec {
        name: "x".into(),
        origin: origin(&rig),
        interval: 10 * SECOND,
        timeout: 60 * SECOND,
        scale: None,
    };
    rig.demand.sources.push(spec);
    rig
}

/// The script gets the path of the rig's file `x` as `$0`.
fn script(rig: &Rig, script: &str) -> Origin {
    Origin::Command(
        ["sh", "-c", script, rig.path("x").to_str().unwrap()]
            .map(String::from)
            .into(),
    )
}

#[test]
fn the_first_line_is_a_number_if_it_reads_as_one() {
    let mut rig = with_source(|rig| Origin::File(rig.path("x")));
    rig.demand.sources[0].scale = Some(0.001);
    let long = "é".repeat(5000);
    let cases = [
        ("\u{feff}\r\n  42500 \r\n7\r\n", "42.5"),
        ("on line", "on line"),
        ("NaN", "NaN"),
        ("1e999", "1e999"),
        (" \n", "--"),
        (&long, &long[..2 * MAX_TEXT]),
    ];
    for (content, shown) in cases {
        rig.write("x", content);
        assert_eq!(rig.after(10.0).all(), shown);
    }
}

#[test]
fn a_failure_takes_the_value_away_at_once() {
    let mut rig = with_source(|rig| script(rig, "echo 5; test ! -e \"$0\""));
    assert_eq!(rig.ticks(1).all(), "5");
    rig.write("x", "");
    assert_eq!(rig.ticks(9).all(), "5");
    assert_eq!(rig.ticks(1).all(), "--");
}

#[test]
fn page_turns_do_not_run_a_command_early_but_a_new_command_runs_at_once() {
    let mut rig = with_source(|rig| script(rig, "echo >> \"$0\"; wc -l < \"$0\""));
    let page = rig.demand.clone();
    for runs in ["1", "1", "1", "1", "1", "2"] {
        rig.demand = Demand::default();
        rig.ticks(1).demand = page.clone();
        assert_eq!(rig.ticks(1).all(), runs);
    }
    rig.demand.sources[0].origin = script(&rig, "echo new");
    assert_eq!(rig.after(0.1).all(), "new");
}

#[test]
fn a_hung_source_is_stale_after_its_timeout_or_three_seconds_if_a_fan_follows_it() {
    for (urgent, grace) in [(false, 60.0), (true, 3.0)] {
        let mut rig = with_source(|rig| Origin::File(rig.path("x")));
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
fn settling_waits_for_a_slow_source_but_not_past_its_limit() {
    let mut rig = with_source(|rig| script(rig, "sleep 0.5; echo late"));
    rig.collector.demand(rig.demand.clone());
    rig.collector.settle(&mut rig.readings, 60 * SECOND);
    assert_eq!(rig.all(), "late");

    let mut rig = with_source(|rig| Origin::File(rig.path("x")));
    rig.write("x", "");
    let _blocked = Blocked::new(&rig.path("x"));
    rig.collector.demand(rig.demand.clone());
    rig.collector.settle(&mut rig.readings, SECOND / 10);
    assert_eq!(
        (rig.all(), rig.collector.running(rig.now)),
        ("--".into(), 1)
    );
}
