//! The menu's lists, built afresh from what this model and config have at the moment.

use super::Context;
use super::client_menus::ItemRef;
use super::client_navigation;
use super::dialog::Dialog;
use super::entry::{Action, PowerItem};
use super::list::Row;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::Group;
use crate::metrics::value::Value;
use crate::protocol::units::{FANS, Percent};
use crate::safety::fans;
use crate::scope::{Each, Scope};
use crate::screen::format::{self, Style};
use crate::settings::Setting;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Top,
    Pages,
    Alerts,
    Temperatures,
    Fans,
    Fan(usize),
    Display,
    Power,
    About,
    /// One of the user's submenus, by the indices that lead to it.
    User(Vec<usize>),
    ClientItem(ItemRef),
}

/// What Enter does on a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    /// The row only informs. The text tells it from the others.
    Nothing(String),
    Open(Place),
    Page(String),
    Alert(String),
    Setting(Setting),
    Manual(usize),
    Automatic(usize),
    SelfTest,
    Power(PowerItem),
    Command(Vec<usize>),
    ClientItem(ItemRef),
}

fn row(label: impl Into<String>, value: impl Into<String>, choice: Choice) -> Row {
    Row {
        label: label.into(),
        value: value.into(),
        choice,
    }
}

fn fact(label: impl Into<String>, value: impl Into<String>) -> Row {
    let label = label.into();
    row(label.clone(), value, Choice::Nothing(label))
}

impl Place {
    pub(crate) fn title(&self, context: &Context<'_>) -> String {
        match self {
            Self::Top => "Menu",
            Self::Pages => "Pages",
            Self::Alerts => "Alerts",
            Self::Temperatures => "Temperatures",
            Self::Fans => "Fans",
            Self::Fan(index) => return fans::name(context.fan_rules, *index).to_string(),
            Self::Display => "Display",
            Self::Power => "Power",
            Self::About => "About",
            Self::User(path) => context.setup.entry(path).map_or("", |entry| &entry.label),
            Self::ClientItem(at) => context.client_menus.get(*at).map_or("", |item| &item.label),
        }
        .to_owned()
    }

    pub(crate) fn rows(&self, context: &Context<'_>) -> Vec<Row> {
        let spec = context.identity.spec;
        match self {
            Self::Top => {
                let with_rows = |place: Self| {
                    let count = if place == Self::Alerts {
                        context.alerts.len()
                    } else {
                        0
                    };
                    let value = if count > 0 {
                        format!("{count} ")
                    } else {
                        String::new()
                    };
                    (!place.rows(context).is_empty())
                        .then(|| row(place.title(context), value, Choice::Open(place)))
                };
                let first = [Self::Pages, Self::Alerts, Self::Temperatures, Self::Fans]
                    .into_iter()
                    .filter_map(with_rows);
                let last = [Self::Display, Self::Power, Self::About]
                    .into_iter()
                    .filter_map(with_rows);
                // After the user's, so that the selection never falls on a command when a guest's row goes.
                let client_menus = context
                    .client_menus
                    .roots()
                    .map(|root| client_navigation::row(root, spec.size.columns));
                first
                    .chain(Self::User(Vec::new()).rows(context))
                    .chain(client_menus)
                    .chain(last)
                    .collect()
            }
            Self::Pages => (context.pages)()
                .into_iter()
                .map(|label| row(label.clone(), "", Choice::Page(label)))
                .collect(),
            Self::Alerts if context.alerts.is_empty() => vec![fact("No alerts", "")],
            Self::Alerts => context
                .alerts
                .iter()
                .map(|alert| row(&alert.cause.text, "", Choice::Alert(alert.cause.id.clone())))
                .collect(),
            Self::Temperatures => Scope::all(context.readings, Some(&Each::Temp))
                .map(|scope| {
                    let name = scope.get(&Field::TempName.into(), context.now.instant);
                    let name = name.map_or_else(
                        || scope.member().map(ToString::to_string).unwrap_or_default(),
                        |name| show(Some(name), None, context),
                    );
                    fact(
                        name,
                        show(
                            scope.get(&Field::Temp.into(), context.now.instant),
                            Some(1),
                            context,
                        ),
                    )
                })
                .collect(),
            Self::Fans => {
                let mut rows: Vec<_> = present_fans(context)
                    .map(|fan| {
                        row(
                            &*fans::name(context.fan_rules, fan),
                            fan_speed(fan, context),
                            Choice::Open(Self::Fan(fan)),
                        )
                    })
                    .collect();
                rows.extend((!rows.is_empty()).then(|| row("Self-test", "", Choice::SelfTest)));
                rows
            }
            &Self::Fan(fan) => {
                let power = fan_power(fan, context)
                    .map_or(format::MISSING.into(), |power| power.to_string());
                let mut rows = vec![fact("Speed", fan_speed(fan, context)), fact("Power", power)];
                if context.fan_rules[fan]
                    .as_ref()
                    .is_some_and(|rule| rule.drive.is_some())
                {
                    let manual = context.fans.manual(fan, context.now.instant);
                    let left = manual.map(|(power, until)| {
                        format!(
                            "{power} {}m",
                            (until - context.now.instant).as_secs().div_ceil(60)
                        )
                    });
                    rows.push(row(
                        "Manual",
                        left.unwrap_or("off".into()),
                        Choice::Manual(fan),
                    ));
                    rows.extend(manual.map(|_| row("Back to auto", "", Choice::Automatic(fan))));
                }
                rows
            }
            Self::Display => [
                (Setting::Backlight, context.backlight),
                (Setting::Contrast, context.contrast),
            ]
            .map(|(setting, value)| {
                row(setting.label(), value.to_string(), Choice::Setting(setting))
            })
            .into(),
            Self::Power => {
                let setup = context.setup;
                let hard = setup.atx && spec.has_atx();
                [
                    (PowerItem::Reboot, !setup.reboot.is_empty()),
                    (PowerItem::Shutdown, !setup.shutdown.is_empty()),
                    (PowerItem::HardReset, hard),
                    (PowerItem::HardOff, hard),
                ]
                .into_iter()
                .filter(|(_, offered)| *offered)
                .map(|(item, _)| row(item.label(), "", Choice::Power(item)))
                .collect()
            }
            Self::About => {
                let identity = context.identity;
                let firmware = identity
                    .version
                    .split_once(':')
                    .map(|(_, firmware)| fact(firmware, ""));
                [
                    Some(fact("faceplate", env!("CARGO_PKG_VERSION"))),
                    Some(fact(spec.label, spec.size.to_string())),
                    firmware,
                    Some(fact(&identity.port, "")),
                ]
                .into_iter()
                .chain([identity.baud.map(|baud| fact("Baud", baud.to_string()))])
                .flatten()
                .collect()
            }
            &Self::ClientItem(menu) => (context.client_menus.children(menu))
                .filter(|(_, item)| !item.hidden)
                .map(|item| client_navigation::row(item, spec.size.columns))
                .collect(),
            Self::User(path) => (0..)
                .zip(context.setup.entries_at(path))
                .map(|(index, entry)| {
                    let path = [path.as_slice(), &[index]].concat();
                    let is_submenu = matches!(entry.action, Action::Submenu(_));
                    row(
                        &entry.label,
                        "",
                        if is_submenu {
                            Choice::Open(Self::User(path))
                        } else {
                            Choice::Command(path)
                        },
                    )
                })
                .collect(),
        }
    }
}

fn show(value: Option<&Value>, decimals: Option<usize>, context: &Context<'_>) -> String {
    format::value(
        value,
        Style {
            decimals,
            degrees: context.degrees,
        },
    )
}

fn present_fans(context: &Context<'_>) -> impl Iterator<Item = usize> {
    (0..FANS).filter(|&fan| {
        context
            .readings
            .members(Group::Fans)
            .contains(&fans::port(fan))
    })
}

fn fan_value<'a>(fan: usize, field: Field, context: &Context<'a>) -> Option<&'a Value> {
    context
        .readings
        .get(&Metric::of(field, &fans::port(fan)), context.now.instant)
}

pub(crate) fn fan_power(fan: usize, context: &Context<'_>) -> Option<Percent> {
    fan_value(fan, Field::FanPower, context)?
        .number()
        .map(|power| Percent::saturating(power as u8))
}

fn fan_speed(fan: usize, context: &Context<'_>) -> String {
    let rpm = fan_value(fan, Field::FanRpm, context).filter(|rpm| rpm.number() != Some(0.0));
    show(
        rpm.or_else(|| fan_value(fan, Field::FanState, context)),
        None,
        context,
    )
}

/// A fan that the config leaves alone was not sped up, and its line says so.
pub(crate) fn self_test_report(context: &Context<'_>) -> Dialog {
    let line = |fan| {
        let power = fan_power(fan, context).filter(|&power| power != Percent::FULL);
        format!(
            "{} {}{}\n",
            fan + 1,
            fan_speed(fan, context),
            power.map(|power| format!(" @{power}")).unwrap_or_default()
        )
    };
    let report: String = present_fans(context).map(line).collect();
    log::info!("fan self-test: {}", report.trim_end().replace('\n', ", "));
    Dialog::message("At full power:", &report)
}
