//! `[health]`.

use super::{Checked, Resolver, seconds};
use crate::config::schema::Health;
use crate::config::values::{Optional, get};
use crate::health::{Kind, Settings, UpsAddress};
use crate::text::did_you_mean;

const MAX_UPSES: usize = 8;
const MAX_IGNORED: usize = 256;

impl Resolver<'_> {
    pub(super) fn health(&mut self, table: &Health) -> Checked<Settings> {
        let enabled = get(&table.enabled).unwrap_or(true);
        let mut kinds = Vec::new();
        for kind in Kind::ALL {
            let is_on = match switch_of(table, kind) {
                Some(switch) => {
                    self.warn_of_linux_only_check(kind, switch);
                    get(switch).unwrap_or(true)
                }
                None => table.ups.is_some(),
            };
            if enabled && is_on {
                kinds.push(kind);
            }
        }
        let interval = self.duration(&table.interval, seconds(1)..=seconds(3600))?;
        Ok(Settings {
            kinds,
            interval: interval.unwrap_or(Settings::default().interval),
            ups: self.upses(table)?,
            ignore: self.ignored_checks(table)?,
        })
    }

    fn upses(&self, table: &Health) -> Checked<Vec<UpsAddress>> {
        let Some(list) = &table.ups else {
            return Ok(Vec::new());
        };
        if list.0.len() > MAX_UPSES {
            return self.error(
                &list.span,
                format!("there may be {MAX_UPSES} UPSes at most"),
            );
        }
        let mut upses: Vec<UpsAddress> = Vec::new();
        for text in &list.0 {
            match text.parse::<UpsAddress>() {
                Ok(ups) if upses.contains(&ups) => {}
                Ok(ups) => upses.push(ups),
                Err(error) => return self.error(&list.span, error.to_string()),
            }
        }
        Ok(upses)
    }

    fn ignored_checks(&mut self, table: &Health) -> Checked<Vec<String>> {
        let Some(list) = &table.ignore else {
            return Ok(Vec::new());
        };
        if list.0.len() > MAX_IGNORED {
            return self.error(
                &list.span,
                format!("there may be {MAX_IGNORED} ids at most: use a * to cover several"),
            );
        }
        let ids: Vec<String> = list.0.iter().map(|id| id.trim().to_owned()).collect();
        for id in &ids {
            if let Some(hint) = why_it_matches_nothing(id) {
                self.warn(&list.span, format!("no check has the id `{id}`; {hint}"));
            }
        }
        Ok(ids)
    }
}

/// The key that turns `kind` off. The UPS check has none: it is on if `ups` names a server.
fn switch_of(table: &Health, kind: Kind) -> Option<&Optional<bool>> {
    let key = match kind {
        Kind::Raid => &table.raid,
        Kind::Zfs => &table.zfs,
        Kind::Btrfs => &table.btrfs,
        Kind::Filesystem => &table.filesystem,
        Kind::Bond => &table.bond,
        Kind::Ecc => &table.ecc,
        Kind::Hwmon => &table.hwmon,
        Kind::Drive => &table.drive,
        Kind::Bmc => &table.bmc,
        Kind::Unit => &table.unit,
        Kind::Ups => return None,
    };
    Some(key)
}

/// A hint, if no check can ever have an id that fits `id`.
pub(super) fn why_it_matches_nothing(id: &str) -> Option<String> {
    let names = Kind::ALL.map(Kind::name);
    let (kind, subject) = id.split_once(':').unwrap_or((id, ""));
    if kind == "unit" && !subject.is_empty() && !subject.contains(['.', '*']) {
        return Some(format!("did you mean `{id}.service`?"));
    }
    if kind.contains('*') || names.contains(&kind) {
        return None;
    }
    if kind.ends_with(".service") {
        return Some(format!("did you mean `unit:{id}`?"));
    }
    let hint = did_you_mean(kind, names);
    Some(hint.unwrap_or_else(|| "`faceplate health` lists the ids".into()))
}
