//! Whatever the daemon was asked to watch is either being watched or being reported. And once all has been well
//! for a while, nothing is reported.

use std::time::{Duration, Instant};

use super::facts::{Facts, Since, secs};
use super::watchdog::{has_working_atx, must_leave_atx_alone};
use crate::daemon::core::Task;
use crate::daemon::tests::simulation::plan::Sensor;
use crate::daemon::tests::simulation::tally::Tally;
use crate::daemon::tests::world::World;
use crate::emulator::Quirk;
use crate::metrics::name::Metric;
use crate::protocol::model::Dialect;
use crate::protocol::units::FANS;

/// On any line, in any storm: the longest that a running daemon may neither watch something nor report it.
const UNNOTICED_AT_MOST: Duration = secs(45);
/// How long it may take to find the module on a slow line, and set its probes up.
const SLOW_SETUP: Duration = secs(45);
/// After its cause has ended, `bad-link` may stay for this long.
const BAD_LINK_LINGERS: Duration = secs(120);
/// The same for every other alert.
const ALERT_LINGERS: Duration = secs(15);

/// When each thing was last either watched or reported.
struct Accounted {
    sensors: [Instant; Sensor::ALL.len()],
    fans: [Instant; FANS],
    watchdog: Instant,
    restarts: Instant,
}

pub(super) struct ReportRules {
    metrics: [Metric; Sensor::ALL.len()],
    accounted: Accounted,
    has_connected: bool,
    /// The ids of the alerts whose command was run, and that are still active.
    commands_run: Vec<String>,
}

/// One look at the daemon.
struct Look<'a> {
    world: &'a World,
    facts: &'a Facts,
    now: Instant,
}

impl Look<'_> {
    fn has(&self, id: &str) -> bool {
        self.world.alert(id).is_some()
    }

    /// These alerts account for everything that is wired to the module.
    fn module_is_reported(&self) -> bool {
        self.has("lost-module") || self.has("bad-link")
    }

    /// Whether `fault` has lasted this long, with the config unchanged and on a good line.
    fn has_lasted(&self, fault: Since, time: Duration) -> bool {
        fault.lasted(time, self.now)
            && self.facts.is_steady(time, self.now)
            && self.facts.config_is_older_than(time, self.now)
    }

    /// The same on any line.
    fn has_lasted_on_any_line(&self, fault: Since, time: Duration) -> bool {
        fault.and(self.facts.running).lasted(time, self.now)
            && self.facts.config_is_older_than(time, self.now)
    }

    fn expect(&self, id: &str, tally: &mut Tally, counted_as: &'static str) {
        assert!(self.has(id), "there is no alert `{id}`");
        tally.count(counted_as);
    }
}

impl Accounted {
    fn at(now: Instant) -> Self {
        Self {
            sensors: [now; _],
            fans: [now; _],
            watchdog: now,
            restarts: now,
        }
    }
}

impl ReportRules {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            metrics: Sensor::ALL.map(|sensor| sensor.metric().parse().unwrap()),
            accounted: Accounted::at(now),
            has_connected: false,
            commands_run: Vec::new(),
        }
    }

    pub(super) fn note_connection(&mut self) {
        self.has_connected = true;
    }

    pub(super) fn note_command(&mut self, task: &Task, now: Instant) {
        let mut variables = task.env.iter();
        let (_, id) = variables
            .find(|(name, _)| name == "FACEPLATE_ALERT_ID")
            .unwrap();
        self.commands_run.push(id.clone());
        // This alert may be over before the next look.
        if id == "lost-module" {
            self.accounted = Accounted::at(now);
        }
    }

    pub(super) fn check(&mut self, world: &World, facts: &Facts, tally: &mut Tally, now: Instant) {
        if !facts.running.lasted(secs(1), now) {
            self.accounted = Accounted::at(now);
            return;
        }
        let look = Look { world, facts, now };
        for sensor in Sensor::ALL {
            self.check_reading(sensor, &look, tally);
            check_sensor_alerts(sensor, &look, tally);
        }
        if facts.setup.spec.has_fans() {
            check_fan_alerts(&look, tally);
        }
        self.check_own_alerts(&look, tally);
        self.check_watched_or_reported(&look);
        self.check_commands(&look);
        check_no_false_alarm(&look, tally);
    }

    fn reading(&self, sensor: Sensor, look: &Look<'_>) -> Option<f64> {
        look.world
            .core
            .readings
            .number(&self.metrics[sensor as usize], look.now)
    }

    /// A probe's name has that probe's reading, and has one whenever it could.
    fn check_reading(&self, sensor: Sensor, look: &Look<'_>, tally: &mut Tally) {
        let Look { facts, now, .. } = *look;
        let Some(number) = facts.plan.probe_number(sensor) else {
            return;
        };
        if !facts.plan.probes || !facts.config_is_older_than(secs(1), now) {
            return;
        }
        let readable = facts.readable(sensor);
        // Where there is no status, late answers look like restarts. The probes may then be reported as lost.
        let is_due_on_slow_line = readable.lasted(secs(5), now)
            && !facts.hides_status()
            && facts.reliable.lasted(SLOW_SETUP, now)
            && facts.config_is_older_than(SLOW_SETUP, now);
        let name = sensor.name();
        let Some(celsius) = self.reading(sensor, look) else {
            let is_due = look.has_lasted(readable, secs(4)) || is_due_on_slow_line;
            assert!(!is_due, "the {name} has no reading");
            return;
        };
        let owner = (celsius * 16.0).rem_euclid(16.0);
        assert_eq!(
            owner,
            f64::from(number),
            "{celsius} °C is not from the {name}"
        );
        tally.count("reading checked");
        if facts.is_slow && is_due_on_slow_line {
            tally.count("reading checked on a slow line");
        }
    }

    fn check_own_alerts(&self, look: &Look<'_>, tally: &mut Tally) {
        let Look { facts, now, .. } = *look;
        let (plan, spec) = (&facts.plan, facts.setup.spec);
        if plan.misspelt_rule && look.has_lasted_on_any_line(facts.running, secs(32)) {
            look.expect("no-value:misspelt", tally, "reported: no-value");
        }
        if facts.config_refused {
            look.expect("bad-config", tally, "reported: bad-config");
        }
        let can_answer = spec.dialect != Dialect::ControlCodes;
        let is_expected = self.has_connected || plan.watchdog.is_some();
        if can_answer && is_expected && look.has_lasted_on_any_line(facts.unplugged, secs(15)) {
            look.expect("lost-module", tally, "reported: lost-module");
        }
        tally.add("reported: bad-link", look.has("bad-link").into());
        if !look.has_lasted(facts.running, secs(2)) {
            return;
        }
        if asks_for_too_much(facts) {
            look.expect("unsupported", tally, "reported: unsupported");
        }
        if must_leave_atx_alone(facts) && facts.config_is_older_than(secs(8), now) {
            look.expect("refused", tally, "reported: refused");
        }
        if has_useless_atx_pins(facts) {
            look.expect("atx-pins", tally, "reported: atx-pins");
        }
    }

    /// The rule that holds whatever the line and the module are doing.
    fn check_watched_or_reported(&mut self, look: &Look<'_>) {
        let Look { world, facts, now } = *look;
        let (plan, spec) = (&facts.plan, facts.setup.spec);
        let account = |last: &mut Instant, is_accounted_for: bool, what: &str| {
            if is_accounted_for || facts.configured > *last {
                *last = now;
            }
            assert!(
                now < *last + UNNOTICED_AT_MOST,
                "{what} is neither watched nor reported"
            );
        };
        let module_is_reported = look.module_is_reported() || look.has("unsupported");

        for sensor in Sensor::ALL {
            let name = sensor.name();
            let is_named_probe = sensor != Sensor::Intake && plan.probes && spec.has_probes();
            let is_accounted_for = if self.reading(sensor, look).is_some() {
                true
            } else if plan.has_rule(sensor) {
                look.has(&format!("no-value:{name}"))
            } else {
                !is_named_probe || module_is_reported || look.has(&format!("lost-probe:{name}"))
            };
            account(
                &mut self.accounted.sensors[sensor as usize],
                is_accounted_for,
                name,
            );
        }
        for fan in 0..FANS {
            let port = fan + 1;
            let has_speed = || {
                let speed = format!("fan[{port}].rpm").parse().unwrap();
                world.core.readings.get(&speed, now).is_some()
            };
            let is_accounted_for = !plan.fans[fan]
                || module_is_reported
                || has_speed()
                || look.has(&format!("no-speed:{port}"));
            account(&mut self.accounted.fans[fan], is_accounted_for, "a fan");
        }
        let is_accounted_for = plan.watchdog.is_none()
            || world.module().watchdog().is_some()
            || module_is_reported
            || look.has("refused");
        account(
            &mut self.accounted.watchdog,
            is_accounted_for,
            "the watchdog",
        );
        let keeps_restarting = facts.keeps_restarting.and(facts.lossless).holds();
        let is_accounted_for =
            spec.dialect == Dialect::ControlCodes || !keeps_restarting || look.module_is_reported();
        account(
            &mut self.accounted.restarts,
            is_accounted_for,
            "a module that keeps restarting",
        );
    }

    /// Every built-in alert has run the default command.
    fn check_commands(&mut self, look: &Look<'_>) {
        self.commands_run.retain(|id| look.has(id));
        for alert in look.world.core.active_alerts() {
            let id = &alert.cause.id;
            let is_rule = Sensor::ALL.iter().any(|sensor| sensor.name() == id);
            assert!(
                is_rule || alert.is_notice() || self.commands_run.contains(id),
                "`{id}` ran no command"
            );
        }
    }
}

fn check_sensor_alerts(sensor: Sensor, look: &Look<'_>, tally: &mut Tally) {
    let facts = look.facts;
    let input = facts.input(sensor);
    let name = sensor.name();
    if facts.plan.has_rule(sensor) {
        if look.has_lasted(input.hot.and(facts.readable(sensor)), secs(5)) {
            look.expect(name, tally, "reported: heat");
        }
        if look.has_lasted(input.silent, secs(37)) {
            look.expect(&format!("no-value:{name}"), tally, "reported: no-value");
        }
    }
    let is_named_probe =
        sensor != Sensor::Intake && facts.plan.probes && facts.setup.spec.has_probes();
    if is_named_probe && look.has_lasted(input.broken, secs(13)) {
        look.expect(&format!("lost-probe:{name}"), tally, "reported: lost-probe");
    }
}

fn check_fan_alerts(look: &Look<'_>, tally: &mut Tally) {
    for fan in 0..FANS {
        let port = fan + 1;
        if look.has_lasted(look.facts.of_inputs(fan, |input| input.broken), secs(14)) {
            look.expect(&format!("blind-fan:{port}"), tally, "reported: blind-fan");
        }
        let state = look.facts.fans[fan];
        if look.has_lasted(state.unmeasurable.and(state.configured), secs(12)) {
            look.expect(&format!("no-speed:{port}"), tally, "reported: no-speed");
        }
        if look.has_lasted(look.facts.failing(fan), secs(9)) {
            look.expect(
                &format!("stalled-fan:{port}"),
                tally,
                "reported: stalled-fan",
            );
        }
    }
}

fn asks_for_too_much(facts: &Facts) -> bool {
    let (plan, spec) = (&facts.plan, facts.setup.spec);
    let lacks_fans = !spec.has_fans() && !facts.feigns_scab();
    (plan.has_fans() && lacks_fans) || (uses_atx(facts) && !spec.has_atx())
}

fn uses_atx(facts: &Facts) -> bool {
    facts.plan.atx || facts.plan.watchdog.is_some()
}

fn has_useless_atx_pins(facts: &Facts) -> bool {
    uses_atx(facts)
        && has_working_atx(facts)
        && facts.setup.quirks.contains(&Quirk::AtxPinsReassigned)
}

/// On a good line, each alert must have a cause on the bench.
fn check_no_false_alarm(look: &Look<'_>, tally: &mut Tally) {
    let facts = look.facts;
    if !look.has_lasted(facts.running, ALERT_LINGERS) {
        return;
    }
    let has_ended = |fine: Since| fine.lasted(ALERT_LINGERS, look.now);
    let sensor_named = |name: &str| Sensor::ALL.into_iter().find(|sensor| sensor.name() == name);
    let reads = |sensor: Sensor| has_ended(facts.readable(sensor));
    let alerts = look.world.core.active_alerts();
    for alert in alerts.iter().filter(|alert| !alert.is_notice()) {
        let id = alert.cause.id.as_str();
        let (kind, subject) = id.split_once(':').unwrap_or((id, ""));
        let has_cause = match kind {
            "no-value" if subject == "misspelt" => facts.plan.misspelt_rule,
            "no-value" => sensor_named(subject).is_some_and(|sensor| !reads(sensor)),
            // The probes with no name are not followed here.
            "lost-probe" => sensor_named(subject).is_none_or(|sensor| !reads(sensor)),
            // After a slow line, the fans stay at full power for a minute.
            "blind-fan" if subject == "line" => !facts.is_steady(secs(65), look.now),
            "blind-fan" => {
                let fan = subject.parse::<usize>().unwrap() - 1;
                !facts.plan.sensors(fan).iter().all(|&sensor| reads(sensor))
            }
            // The fans that the config names are not there.
            "stalled-fan" | "no-speed" if facts.feigns_scab() => {
                facts.plan.fans[subject.parse::<usize>().unwrap() - 1]
            }
            "stalled-fan" | "no-speed" => !has_ended(facts.all_fans_fine),
            "bad-config" => facts.config_refused,
            "bad-link" => !facts.is_steady(BAD_LINK_LINGERS, look.now),
            "unsupported" => asks_for_too_much(facts),
            "refused" if must_leave_atx_alone(facts) => true,
            "refused" => facts.setup.spec.has_atx() && !has_working_atx(facts),
            "atx-pins" => has_useless_atx_pins(facts),
            rule => sensor_named(rule)
                .is_some_and(|sensor| !(reads(sensor) && has_ended(facts.input(sensor).cool))),
        };
        assert!(has_cause, "a false alarm: {id}: {}", alert.cause.text);
    }
    tally.add("quiet panel checked", alerts.is_empty().into());
}
