//! The rows of each list, built afresh from what this model and config have at the moment.

use super::choice::{Choice, MenuId, Row};
use super::client_menus::{Item, ItemRef, Kind};
use super::context::Context;
use super::entry::{Action, PowerItem};
use crate::health::State;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::Group;
use crate::metrics::value::Value;
use crate::protocol::units::{FANS, Percent};
use crate::safety::fans;
use crate::scope::{Each, Scope};
use crate::screen::format::{self, Style};
use crate::settings::Setting;

pub(super) fn title(id: &MenuId, context: &Context<'_>) -> String {
    let title = match id {
        MenuId::Top => "Menu",
        MenuId::Pages => "Pages",
        MenuId::Alerts => "Alerts",
        MenuId::Health => "Health",
        MenuId::Temperatures => "Temperatures",
        MenuId::Fans => "Fans",
        MenuId::Fan(fan) => &fans::name(context.fan_rules, *fan),
        MenuId::Display => "Display",
        MenuId::Power => "Power",
        MenuId::About => "About",
        MenuId::User(path) => context.setup.entry(path).map_or("", |entry| &entry.label),
        MenuId::Client(menu) => context
            .client_menus
            .get(*menu)
            .map_or("", |item| &item.label),
    };
    title.to_owned()
}

pub(super) fn of(id: &MenuId, context: &Context<'_>) -> Vec<Row> {
    match id {
        MenuId::Top => top(context),
        MenuId::Pages => pages(context),
        MenuId::Alerts => alerts(context),
        MenuId::Health => health(context),
        MenuId::Temperatures => temperatures(context),
        MenuId::Fans => all_fans(context),
        MenuId::Fan(fan) => one_fan(*fan, context),
        MenuId::Display => display(context),
        MenuId::Power => power(context),
        MenuId::About => about(context),
        MenuId::User(path) => user_entries(path, context),
        MenuId::Client(menu) => client_items(*menu, context),
    }
}

fn top(context: &Context<'_>) -> Vec<Row> {
    let submenu = |id| submenu_row(id, context);
    let status = [
        MenuId::Pages,
        MenuId::Alerts,
        MenuId::Health,
        MenuId::Temperatures,
        MenuId::Fans,
    ];
    let mut rows: Vec<_> = status.into_iter().filter_map(submenu).collect();
    rows.extend(user_entries(&[], context));
    // Clients come after the user's entries, so that the selection never falls on a command when a client's row goes.
    for (at, item) in context.client_menus.roots() {
        rows.push(client_row(at, item, context));
    }
    rows.extend(
        [MenuId::Display, MenuId::Power, MenuId::About]
            .into_iter()
            .filter_map(submenu),
    );
    rows
}

/// The row that opens a list, with a count of what is wrong in it. `None` if the list would be empty.
fn submenu_row(id: MenuId, context: &Context<'_>) -> Option<Row> {
    let problems = match id {
        MenuId::Alerts => context.alerts.len(),
        MenuId::Health => context
            .health
            .iter()
            .filter(|check| check.state != State::Ok)
            .count(),
        _ => 0,
    };
    if problems == 0 && of(&id, context).is_empty() {
        return None;
    }
    let value = if problems > 0 {
        format!("{problems} ")
    } else {
        String::new()
    };
    Some(Row::new(title(&id, context), value, Choice::Open(id)))
}

fn pages(context: &Context<'_>) -> Vec<Row> {
    (context.pages)()
        .into_iter()
        .map(|label| Row::new(label.clone(), "", Choice::Page(label)))
        .collect()
}

fn alerts(context: &Context<'_>) -> Vec<Row> {
    if context.alerts.is_empty() {
        return vec![Row::fact("No alerts", "")];
    }
    context
        .alerts
        .iter()
        .map(|alert| Row::new(&alert.cause.text, "", Choice::Alert(alert.cause.id.clone())))
        .collect()
}

fn health(context: &Context<'_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for check in context.health {
        let state = match check.state {
            State::Ok => "ok",
            State::Unknown => "?",
            State::Warning => "WARN",
            State::Critical => "CRIT",
        };
        rows.push(Row::new(
            &check.id,
            state,
            Choice::HealthCheck(check.id.clone()),
        ));
    }
    rows
}

fn temperatures(context: &Context<'_>) -> Vec<Row> {
    let now = context.now.instant;
    let style = Style {
        decimals: Some(1),
        degrees: context.degrees,
    };
    let mut rows = Vec::new();
    for scope in Scope::all(context.readings, Some(&Each::Temp)) {
        let name = match scope.get(&Field::TempName.into(), now) {
            Some(Value::Text(name)) => Some(name),
            _ => scope.member(),
        };
        let temperature = format::value(scope.get(&Field::Temp.into(), now), style);
        rows.push(Row::fact(name.map_or("", |name| name), temperature));
    }
    rows
}

fn all_fans(context: &Context<'_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for fan in present_fans(context) {
        let id = MenuId::Fan(fan);
        rows.push(Row::new(
            title(&id, context),
            fan_speed(fan, context),
            Choice::Open(id),
        ));
    }
    if !rows.is_empty() {
        rows.push(Row::new("Self-test", "", Choice::SelfTest));
    }
    rows
}

fn one_fan(fan: usize, context: &Context<'_>) -> Vec<Row> {
    let now = context.now.instant;
    let power = fan_power(fan, context).map_or(format::MISSING.into(), |power| power.to_string());
    let mut rows = vec![
        Row::fact("Speed", fan_speed(fan, context)),
        Row::fact("Power", power),
    ];
    let is_controlled = context.fan_rules[fan]
        .as_ref()
        .is_some_and(|rule| rule.drive.is_some());
    if !is_controlled {
        return rows;
    }
    match context.fans.manual(fan, now) {
        Some(fans::Manual { power, until }) => {
            let minutes_left = (until - now).as_secs().div_ceil(60);
            rows.push(Row::new(
                "Manual",
                format!("{power} {minutes_left}m"),
                Choice::ManualFan(fan),
            ));
            rows.push(Row::new("Back to auto", "", Choice::AutomaticFan(fan)));
        }
        None => rows.push(Row::new("Manual", "off", Choice::ManualFan(fan))),
    }
    rows
}

fn display(context: &Context<'_>) -> Vec<Row> {
    Setting::ALL
        .into_iter()
        .map(|setting| {
            Row::new(
                setting.label(),
                context.setting(setting).to_string(),
                Choice::Setting(setting),
            )
        })
        .collect()
}

fn power(context: &Context<'_>) -> Vec<Row> {
    let setup = context.setup;
    let mut items = Vec::new();
    if !setup.reboot.is_empty() {
        items.push(PowerItem::Reboot);
    }
    if !setup.shutdown.is_empty() {
        items.push(PowerItem::Shutdown);
    }
    if setup.atx && context.identity.spec.has_atx() {
        items.extend([PowerItem::HardReset, PowerItem::HardOff]);
    }
    items
        .into_iter()
        .map(|item| Row::new(item.label(), "", Choice::Power(item)))
        .collect()
}

fn about(context: &Context<'_>) -> Vec<Row> {
    let identity = context.identity;
    let mut rows = vec![
        Row::fact("faceplate", env!("CARGO_PKG_VERSION")),
        Row::fact(identity.spec.label, identity.spec.size.to_string()),
    ];
    if let Some((_, firmware)) = identity.version.split_once(':') {
        rows.push(Row::fact(firmware, ""));
    }
    rows.push(Row::fact(&identity.port, ""));
    if let Some(baud) = identity.baud {
        rows.push(Row::fact("Baud", baud.to_string()));
    }
    rows
}

fn user_entries(parent: &[usize], context: &Context<'_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for (index, entry) in context.setup.entries_at(parent).iter().enumerate() {
        let path = [parent, &[index]].concat();
        let choice = match entry.action {
            Action::Submenu(_) => Choice::Open(MenuId::User(path)),
            Action::Command(_) => Choice::Command(path),
        };
        rows.push(Row::new(&entry.label, "", choice));
    }
    rows
}

fn client_items(menu: ItemRef, context: &Context<'_>) -> Vec<Row> {
    context
        .client_menus
        .children(menu)
        .filter(|(_, item)| !item.hidden)
        .map(|(at, item)| client_row(at, item, context))
        .collect()
}

/// A client's texts may be of any length, so both are cut. The value may always take half of the row.
fn client_row(at: ItemRef, item: &Item, context: &Context<'_>) -> Row {
    let columns = context.identity.spec.size.columns;
    let label: String = item.label.chars().take(4 * columns).collect();
    let value_width = (columns - 2)
        .saturating_sub(label.chars().count())
        .max(columns / 2);
    let mut value = item.value();
    if value.chars().nth(value_width).is_some() {
        value = value.chars().take(value_width - 1).chain(['…']).collect();
    }
    let choice = if item.kind == Kind::Menu {
        Choice::Open(MenuId::Client(at))
    } else {
        Choice::ClientItem(at)
    };
    Row::new(label, value, choice)
}

fn present_fans(context: &Context<'_>) -> impl Iterator<Item = usize> {
    let ports = context.readings.members(Group::Fans);
    (0..FANS).filter(|&fan| ports.contains(&fans::port(fan)))
}

fn fan_value<'a>(fan: usize, field: Field, context: &Context<'a>) -> Option<&'a Value> {
    let metric = Metric::of(field, &fans::port(fan));
    context.readings.get(&metric, context.now.instant)
}

pub(super) fn fan_power(fan: usize, context: &Context<'_>) -> Option<Percent> {
    let power = fan_value(fan, Field::FanPower, context)?.number()?;
    Some(Percent::saturating(power as u8))
}

/// The speed, or in place of 0 rpm the fan's state, such as `stopped`.
fn fan_speed(fan: usize, context: &Context<'_>) -> String {
    let rpm = fan_value(fan, Field::FanRpm, context).filter(|rpm| rpm.number() != Some(0.0));
    let value = rpm.or_else(|| fan_value(fan, Field::FanState, context));
    format::value(value, Style::default())
}

/// A line for each fan. One that the config does not control was not sped up, so its line also gives its power.
pub(super) fn self_test_report(context: &Context<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for fan in present_fans(context) {
        let mut line = format!("{} {}", fan + 1, fan_speed(fan, context));
        if let Some(power) = fan_power(fan, context)
            && power != Percent::FULL
        {
            line += &format!(" @{power}");
        }
        lines.push(line);
    }
    lines
}
